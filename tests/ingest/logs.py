"""Simulated exports in each machine's layout. The fatigue cycle is 2 to 10 kN, and the tensile peak 12 kN."""

import math

PULL = [0, 3000, 6000, 9000, 11000, 11800, 12000, 11900, 11000, 9000, 40]


def force(cycle, sample, samples=20):
    """In kN. The first cycles run in, so only the middle of the test gives the right amplitude."""
    return 6 + min(4, cycle) * math.sin(2 * math.pi * sample / samples)


def mts(cycles=(1, 2, 10, 20, 30, 40, 50), operator="", counter=True):
    lines = ["MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A", "", *operator.splitlines()]
    for cycle in cycles:
        lines += [
            "",
            f"Cyclic Acquisition\t\t\tTime:\t{cycle + 0.5}\tSec\t10/19/2023 3:07:35 PM",
            f"Stored at: \t{cycle}\tcycle\t\tStored for: \t2\tsegments",
            "Points: \t20",
            "Time\tAxial Force Command\tAxial Force\tAxial Displacement" + "\tAxial Count" * counter,
            "Sec\tkN\tkN\tmm" + "\tsegments" * counter,
        ]
        for sample in range(20):
            count = f"\t{2 * cycle - 2 + sample // 10}" * counter
            lines.append(f"{cycle - 1 + sample / 20:.2f}\t99.5\t{force(cycle, sample):.5f}\t0.25{count}")
    return "\n".join(lines) + "\n"


def mts_german():
    operator = (
        "Bediener Information\t\t\tZeit:\t3,5\ts\t01.09.2014 13:25:39\nDatum : \t01.09.2014\nPrüfer : \tKö\n"
        "Probenbezeichnung :  \t007\nDurchmesser :\t8,0\nBediener Information Ende\n"
    )
    head = "\nDatenerfassung\t\t\tZeit:\t9,5\ts\n"
    head += "Datum\tLaufzeit\tCh 1 Kraft Sollwert\tCh 1 Kraft\t2157\nd\ts\tkN\tkN\tmm\n"
    rows = [
        f"41883\t{at},5\t-1\t{newtons / 1000}\t0,1\n".replace(".", ",") for at, newtons in enumerate(PULL)
    ]
    return (
        f"MTS793|MPT|DEU|1|2|,|.|:|49|1|1|A\n\n{operator}{head}{''.join(rows[:5])}{head}{''.join(rows[5:])}"
    )


def suite(run="Test Run 1", scale=1):
    rows = "".join(f"{at / 10}\t{newtons * scale}\t{at + 0.5}\n" for at, newtons in enumerate(PULL))
    return (
        f"\ufeffFile Path: C:\\Data\\{run}\\DAQ- Crosshead, … - (Timed).txt   \nTest: Tension, flat\n"
        f"Test Run: {run}\nDate: 1/23/2022 12:52:17 PM\n\n\nCrosshead \tLoad \tTime \nmm\tN\tsec\n{rows}"
    )


def trends(cycles=(1, 2, 3, 100, 200, 300, 400, 401)):
    head = (
        "Total Cycles,Elapsed Cycles,Step,PC:Cycle Start Time (s),"
        '"Position(8800 (0,1):Position):Maximum (mm)",'
        '"Load(8800 (0,1):Load):Maximum (kN)","Load(8800 (0,1):Load):Minimum (kN)",width,thickness\n'
    )
    rows = [
        f"{cycle},{cycle},2,{cycle / 2},0.5,{force(cycle, 5)},{force(cycle, 15)},"
        + ("10,4\n" if cycle == 1 else ",\n")
        for cycle in cycles
    ]
    return head + "".join(rows)


def tracking_french():
    head = '"Temps total (s)";"Nombre total de cycles";"Charge(8800 (0,1):Charge) (kN)";\n'
    rows = [
        f"{cycle + sample / 20};{cycle};{force(cycle, sample):.4f};\n".replace(".", ",")
        for cycle in (1, 100, 200, 300, 401)
        for sample in range(20)
    ]
    return head + "".join(rows)


def bluehill():
    rows = "".join(
        f'"{at}.0","{newtons:,.2f}","{f"0.{at}" if at < 5 else ""}"\n' for at, newtons in enumerate(PULL)
    )
    return (
        'Specimen properties : Specimen label,"009"\nSpecimen properties : Width,"10.00",mm\n'
        'Specimen properties : Thickness,"4.00",mm\nSpecimen properties : Final area,"20.0",mm^2\n'
        f'Modulus (Automatic),"70.5",GPa\n\nTime,Load,Strain 1\n(s),(N),(%)\n{rows}'
    )


def bluehill_polish():
    rows = "".join(f'"{at},0","{newtons / 1000:.3f}"\n'.replace(".", ",") for at, newtons in enumerate(PULL))
    return (
        f'Etykieta próbki,"Ż-1"\nSzerokość,"10,0",mm\nGrubość,"4,0",mm\n\nCzas,Obciążenie\n(s),(kN)\n{rows}'
    )


def bluehill_two_specimens():
    text = (
        "Results Table 1\n,Specimen label,Area,Maximum Force,Tensile stress at Yield (Offset 0.2 %),"
        "Poisson's ratio\n"
        ',,(mm^2),(N),(MPa),\n"1","A","40.0","12000.0","250.0","-----"\n"2","B","20.0","6000.0","240.0","0.3"\n'
        "\nResults Table 2\n\n"
    )
    for number in (1, 2):
        rows = "".join(f'"","{at}.0","{newtons / number / 1000}"\n' for at, newtons in enumerate(PULL))
        text += f"\n{number},Time,Force\n,(s),(kN)\n{rows}"
    return text


def zwick():
    rows = "".join(f"{at}.5\t{newtons}\t5e-005\n" for at, newtons in enumerate(PULL))
    return (
        '"Werkstoff"\t"DX56"\n"Probendicke a0"\t4\t"mm"\n"Probenbreite b0"\t10\t"mm"\n"S0"\t\t"mm²"\n'
        '"Datum/Uhrzeit"\t44335.4\t""\n"Temperatur"\t22\t"°C"\n"Rp0.2"\t250\t"N/mm²"\n"Bemerkung"\t""\n'
        f'"Prüfzeit"\t"Standardkraft"\t"Standardweg"\n"s"\t"N"\t"mm"\n{rows}'
    )


def creep_strain(hours):
    """Primary, steady and tertiary creep, in %. The least slope is 0.01 %/h, to within 0.1 %."""
    return 0.2 * (1 - math.exp(-hours / 2)) + 0.01 * hours + 5 * math.exp((hours - 100) / 4)


def bam(rupture="100,0", end=100):
    rows = "".join(
        f"{step / 4:.4f}\t{creep_strain(step / 4):.6f}\t850,2\t\n".replace(".", ",")
        for step in range(4 * end + 1)
    )
    return (
        "BAM 5.2 X1.LIS\t\t\t\n------------\t\t\t\nENTRY\tSYMBOL\tUNIT\t\t* Common\nTest ID\t\t\tX-1\n"
        "Date of test start\t\t\t8.2.23 9:06 AM\nSpecified temperature\tT\t?\t850 °C\t*\n"
        "Initial stress\tRo\tMPa\t230\n"
        '"Description of the process\n"\t\t\tCast\t*\nMaterial Identifier\t\t\tAlloy X\t*\n'
        f"Heating time\t\th\t3,45\nTest duration\tt\th\t100,0\nCreep rupture time\ttu\th\t{rupture}\n"
        "\t\t\t\n[data]\t\t\t\n"
        f"Elapsed time\tPercentage creep extension\tTemperature\t\nt\tef\tTc\t\nh\t%\t°C\t\n{rows}"
        + "\t\t\t\n"
        * 30
    )
