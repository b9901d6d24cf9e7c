// The PDF report. To change it, copy this file and pass the copy with --template; see docs/reports.md.
// layout.json holds the pages as blocks of plain text, and report.json holds the numbers.
#let data = json("layout.json")

#let accent = rgb("#1f3a56")
#let quiet = rgb("#555b61")
#let tones = (
  plain: (ink: black, paper: rgb("#f2f4f6")),
  pass: (ink: rgb("#0d6236"), paper: rgb("#eaf5ee")),
  fail: (ink: rgb("#a11212"), paper: rgb("#fbecec")),
  caution: (ink: rgb("#8a4b00"), paper: rgb("#fdf4e3")),
)

#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10pt, lang: "en", hyphenate: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 22mm, bottom: 22mm),
  footer: context {
    set text(8.5pt, fill: quiet)
    line(length: 100%, stroke: 0.4pt + quiet)
    v(-0.4em)
    data.reference
    h(1fr)
    [Page #counter(page).display() of #counter(page).final().first()]
  },
)
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.9em)
#show regex("\\d+ °C"): box
#show heading.where(level: 2): set text(11pt)

// Text from the data. A word wider than its place may break anywhere, and a symbol such as β_σ gets its subscript.
#let symbols = regex("\\b(" + data.symbols.join("|") + ")\\b")
#let with-subscripts(string) = {
  let at = 0
  for found in string.matches(symbols) {
    let letters = found.text.clusters()
    let (base, index) = if "_" in letters { found.text.split("_") } else { (letters.first(), letters.slice(1).join()) }
    [#string.slice(at, found.start)#base#sub(typographic: false, index)]
    at = found.end
  }
  string.slice(at)
}
#let long-words(width) = regex("\\S{" + str(calc.max(2, int(width / 10pt))) + ",}")
#let page-words = long-words(140mm)
#let words(string, width: 140mm, long: page-words) = {
  if not string.contains(long) { return with-subscripts(string) }
  show long: word => context if measure(word.text).width <= width { word } else {
    word.text.clusters().chunks(2).map(array.join).join(box())
  }
  with-subscripts(string)
}

#let remark(body) = text(8.5pt, fill: quiet, body)
#let caption(item) = {
  text(9.5pt, strong({
    if item.label != "" { item.label + ". " }
    words(item.title)
  }))
  if item.caption != "" { h(0.5em) + " " + remark(words(item.caption)) }
}

// What is short stays on one page.
#let is-long(string) = string.len() > 700 or string.split("\n").len() > 12

#let notice(item) = {
  let tone = tones.at(item.tone)
  let verdict = item.kind == "verdict"
  block(width: 100%, fill: tone.paper, stroke: (left: 2.5pt + tone.ink), inset: (x: 9pt, y: 6.5pt), spacing: 0.9em,
    sticky: item.title != "" and not verdict, breakable: is-long(item.items.join(" ")), {
    set par(spacing: 0.65em)
    set text(9.5pt)
    if item.title != "" {
      block(sticky: true, below: 0.7em, text(if verdict { 13pt } else { 10pt }, fill: tone.ink, strong(item.title)))
    }
    for line in item.items { par(words(line)) }
  })
}

#let together(texts, body) = block(breakable: texts.len() > 60 or is-long(texts.join(" ")), body)

#let facts(item) = together(item.rows.flatten(), {
  set text(9.5pt)
  grid(
    columns: (25mm, 1fr),
    row-gutter: 0.6em,
    ..item.rows.map(((name, value)) => (text(fill: quiet, name), words(value))).flatten(),
  )
})

// Columns share out the spare width. Where there is none, the widest ones wrap.
#let column-widths(needed, room) = {
  let spare = room - needed.sum()
  if spare >= 0pt { return needed.map(width => width + spare / needed.len()) }
  let widest = 0pt
  for (at, width) in needed.sorted().enumerate() {
    widest = room / (needed.len() - at)
    if width > widest { break }
    room -= width
  }
  needed.map(width => calc.min(width, widest))
}

#let data-table(item) = {
  block(sticky: true, above: 1.3em, below: 0.6em, caption(item))
  set text(8.5pt, number-width: "tabular", top-edge: 0.66em)
  set par(leading: 0.4em)
  together(item.rows.flatten().map(each => each.text), context {
    let gap = 8pt
    let needed = item.columns.map(column => calc.max(..column.longest.map(line => measure(strong(line)).width)))
    let widths = column-widths(needed, 170mm - gap * needed.len())
    let patterns = widths.map(long-words)
    let cells(row) = {
      let breakable = row.any(each => is-long(each.text))
      row.enumerate().map(((at, each)) => {
        let body = words(each.text, width: widths.at(at), long: patterns.at(at))
        if each.tone != "plain" { body = text(fill: tones.at(each.tone).ink, strong(body)) }
        table.cell(breakable: breakable, body)
      })
    }
    table(
      columns: widths.map(width => width + gap),
      align: item.columns.map(column => if column.numeric { right } else { left }),
      // The width to spare goes half to each side, so that figures do not crowd the text after them.
      inset: range(widths.len()).map(at => {
        let spare = if at == 0 { 0pt } else { calc.max(0pt, widths.at(at) - needed.at(at)) }
        (x: (gap + spare) / 2 - 0.01pt, y: 3.4pt)
      }),
      stroke: (_, y) => (top: if y <= 1 { 0.6pt + accent } else { 0.3pt + luma(205) }, bottom: 0.6pt + accent),
      fill: (_, y) => if y == 0 { tones.plain.paper },
      table.header(..item.columns.map(column => align(bottom, strong(with-subscripts(column.head))))),
      ..item.rows.map(cells).flatten(),
    )
  })
}

#let picture(item) = block(breakable: false, width: 100%, spacing: 1.2em, {
  align(center, image(item.file, width: 130mm, alt: item.title))
  v(-0.2em)
  caption(item)
})

// An equation that is too wide for its column is scaled down, never cut.
#let fitted(math) = layout(room => {
  let body = eval("display(" + math + ")", mode: "math")
  let body = text(top-edge: "bounds", bottom-edge: "bounds", box(body))
  let share = calc.min(1, room.width / measure(body).width)
  scale(share * 100%, reflow: true, body)
})

#let equations(item) = table(
  columns: (56mm, 1fr, 22mm),
  align: (left + horizon, left + horizon, right + horizon),
  inset: (x: 4pt, y: 4.5pt),
  stroke: (y: 0.3pt + luma(205), x: none),
  ..item.rows.map(row => (text(9pt, words(row.name)), fitted(row.math), text(9pt, row.status))).flatten()
    .map(each => table.cell(breakable: false, each)),
)

#let blocks(items) = for item in items {
  if item.kind == "heading" { heading(level: 2, outlined: false, item.text) }
  if item.kind == "text" { par(words(item.text)) }
  if item.kind == "remark" { par(remark(words(item.text))) }
  if item.kind in ("notice", "verdict") { notice(item) }
  if item.kind == "facts" { facts(item) }
  if item.kind == "table" { data-table(item) }
  if item.kind == "figure" { picture(item) }
  if item.kind == "equations" { equations(item) }
}

#grid(
  columns: (auto, 1fr, auto),
  align: (horizon, horizon, right + horizon),
  if data.logo != none {
    context {
      let tall = image(data.logo, height: 14mm, alt: "Logo")
      pad(right: 5mm, if measure(tall).width <= 50mm { tall } else { image(data.logo, width: 50mm, alt: "Logo") })
    }
  },
  text(9.5pt, words(data.lab, width: 70mm, long: long-words(70mm))),
  pad(left: 5mm)[#strong(data.reference) \ #data.issued_at.slice(0, 10)],
)
#line(length: 100%, stroke: 1pt + accent)
#block(below: 1em, text(if data.title.len() > 70 { 13pt } else { 19pt }, fill: accent, strong(words(data.title))))
#v(0.3em)
#blocks(data.summary)

#pagebreak(weak: true)
#{
  set text(9.5pt)
  outline(title: "Contents", depth: 1)
}

#for section in data.sections {
  // Sections run on, so that no page is left with one figure. A heading keeps its verdict and warnings with it.
  block(sticky: true, above: 2.6em, below: 0.9em, width: 100%, stroke: (top: 1pt + accent), inset: (top: 0.9em),
    heading(level: 1, numbering: (..) => section.number + ".", words(section.title)))
  blocks(section.blocks)
}
