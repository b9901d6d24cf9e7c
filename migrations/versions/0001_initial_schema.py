"""Initial schema"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "account",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.CheckConstraint(
            "role IN ('viewer', 'technician', 'engineer', 'approver')", name=op.f("ck_account_role")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_account")),
        sa.UniqueConstraint("name", name=op.f("uq_account_name")),
    )
    op.create_table(
        "audit_event",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.Text(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("token", sa.Text(), nullable=True),
        sa.Column("previous_hash", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("changes", sa.Text(), nullable=True),
        sa.Column("seals", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_audit_event")),
        sa.UniqueConstraint("token", name=op.f("uq_audit_event_token")),
    )
    op.create_table(
        "file_chunk",
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("sha256", "position", name=op.f("pk_file_chunk")),
    )
    op.create_table(
        "last_change",
        sa.Column("scope", sa.Text(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("scope", name=op.f("pk_last_change")),
    )
    op.create_table(
        "material",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("melting_point", sa.Double(), nullable=True),
        sa.CheckConstraint(
            '"melting_point" > -273.15 AND "melting_point" <= 4500', name=op.f("ck_material_melting_point")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_material")),
        sa.UniqueConstraint("name", name=op.f("uq_material_name")),
    )
    op.create_table(
        "report",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("scope", sa.Text(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        sa.Column("approved_by", sa.Text(), nullable=True),
        sa.Column("approved_at", sa.Text(), nullable=True),
        sa.Column("pdf_sha256", sa.Text(), nullable=True),
        sa.Column("fit_ids", sa.Text(), nullable=False),
        sa.Column("content_hash", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.CheckConstraint("status IN ('draft', 'approved', 'superseded')", name=op.f("ck_report_status")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_report")),
        sa.UniqueConstraint("number", "revision", name=op.f("uq_report_number")),
    )
    op.create_table(
        "source_file",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("options", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_source_file")),
    )
    with op.batch_alter_table("source_file", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_source_file_sha256"), ["sha256"], unique=False)

    op.create_table(
        "series",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("reference_series_id", sa.Integer(), nullable=True),
        sa.Column("loading", sa.Text(), nullable=True),
        sa.Column("treatment", sa.Text(), nullable=True),
        sa.Column("diameter", sa.Double(), nullable=True),
        sa.Column("notch_radius", sa.Double(), nullable=True),
        sa.Column("kt", sa.Double(), nullable=True),
        sa.CheckConstraint('"diameter" > 0', name=op.f("ck_series_diameter")),
        sa.CheckConstraint('"kt" >= 1', name=op.f("ck_series_kt")),
        sa.CheckConstraint(
            "\"loading\" IN ('axial', 'bending', 'rotating-bending', 'torsion', 'combined')",
            name=op.f("ck_series_loading"),
        ),
        sa.CheckConstraint('"notch_radius" > 0', name=op.f("ck_series_notch_radius")),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_series_material_id")),
        sa.ForeignKeyConstraint(
            ["reference_series_id"], ["series.id"], name=op.f("fk_series_reference_series_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_series")),
        sa.UniqueConstraint("name", name=op.f("uq_series_name")),
    )
    with op.batch_alter_table("series", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_series_material_id"), ["material_id"], unique=False)

    op.create_table(
        "fit",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("analysis", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=True),
        sa.Column("superseded_by", sa.Integer(), nullable=True),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("request", sa.Text(), nullable=False),
        sa.Column("input_hash", sa.Text(), nullable=False),
        sa.Column("origins", sa.Text(), nullable=False),
        sa.Column("members", sa.Text(), nullable=False),
        sa.Column("rests_on", sa.Text(), nullable=False),
        sa.Column("watches", sa.Text(), nullable=False),
        sa.Column("read_at", sa.Integer(), nullable=False),
        sa.Column("software", sa.Text(), nullable=False),
        sa.Column("result", sa.Text(), nullable=False),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_fit_material_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_fit_series_id")),
        sa.ForeignKeyConstraint(["superseded_by"], ["fit.id"], name=op.f("fk_fit_superseded_by")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_fit")),
    )
    with op.batch_alter_table("fit", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_fit_material_id"), ["material_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_fit_series_id"), ["series_id"], unique=False)

    op.create_table(
        "profile",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=True),
        sa.Column("location", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_profile_material_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_profile_series_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_profile")),
        sa.UniqueConstraint("series_id", "name", "direction", name=op.f("uq_profile_series_id")),
    )
    op.create_table(
        "specimen",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_specimen_material_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_specimen_series_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_specimen")),
        sa.UniqueConstraint("series_id", "name", name=op.f("uq_specimen_series_id")),
    )
    with op.batch_alter_table("specimen", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_specimen_material_id"), ["material_id"], unique=False)

    op.create_table(
        "creep_test",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=True),
        sa.Column("specimen_id", sa.Integer(), nullable=True),
        sa.Column("temperature", sa.Double(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("date", sa.Text(), nullable=True),
        sa.Column("operator", sa.Text(), nullable=True),
        sa.Column("machine", sa.Text(), nullable=True),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("source_file_id", sa.Integer(), nullable=True),
        sa.Column("source_sheet", sa.Text(), nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("entry_key", sa.Text(), nullable=False),
        sa.Column("stress", sa.Double(), nullable=False),
        sa.Column("time", sa.Double(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("min_rate", sa.Double(), nullable=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.CheckConstraint('"min_rate" > 0', name=op.f("ck_creep_test_min_rate")),
        sa.CheckConstraint(
            "\"origin\" IN ('measured', 'literature', 'derived', 'synthetic')",
            name=op.f("ck_creep_test_origin"),
        ),
        sa.CheckConstraint("\"outcome\" IN ('failure', 'runout')", name=op.f("ck_creep_test_outcome")),
        sa.CheckConstraint("\"role\" IN ('calibration', 'validation')", name=op.f("ck_creep_test_role")),
        sa.CheckConstraint('"stress" > 0 AND "stress" <= 20000', name=op.f("ck_creep_test_stress")),
        sa.CheckConstraint(
            '"temperature" > -273.15 AND "temperature" <= 4000', name=op.f("ck_creep_test_temperature")
        ),
        sa.CheckConstraint('"time" > 0', name=op.f("ck_creep_test_time")),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_creep_test_material_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_creep_test_series_id")),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_creep_test_source_file_id")
        ),
        sa.ForeignKeyConstraint(["specimen_id"], ["specimen.id"], name=op.f("fk_creep_test_specimen_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_creep_test")),
    )
    with op.batch_alter_table("creep_test", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_creep_test_material_id"), ["material_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_creep_test_series_id"), ["series_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_creep_test_source_file_id"), ["source_file_id"], unique=False)

    op.create_table(
        "fatigue_limit",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=True),
        sa.Column("specimen_id", sa.Integer(), nullable=True),
        sa.Column("temperature", sa.Double(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("date", sa.Text(), nullable=True),
        sa.Column("operator", sa.Text(), nullable=True),
        sa.Column("machine", sa.Text(), nullable=True),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("source_file_id", sa.Integer(), nullable=True),
        sa.Column("source_sheet", sa.Text(), nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("entry_key", sa.Text(), nullable=False),
        sa.Column("amplitude", sa.Double(), nullable=False),
        sa.Column("mean", sa.Double(), nullable=False),
        sa.Column("shear_amplitude", sa.Double(), nullable=True),
        sa.Column("shear_mean", sa.Double(), nullable=True),
        sa.Column("phase", sa.Double(), nullable=True),
        sa.Column("cycles", sa.Double(), nullable=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("residual_surface", sa.Double(), nullable=True),
        sa.Column("residual_mean_integral", sa.Double(), nullable=True),
        sa.Column("crack_depth", sa.Double(), nullable=True),
        sa.Column("loading", sa.Text(), nullable=True),
        sa.CheckConstraint(
            '"amplitude" >= 0 AND "amplitude" <= 20000', name=op.f("ck_fatigue_limit_amplitude")
        ),
        sa.CheckConstraint('"crack_depth" > 0', name=op.f("ck_fatigue_limit_crack_depth")),
        sa.CheckConstraint('"cycles" > 0 AND "cycles" <= 1e+13', name=op.f("ck_fatigue_limit_cycles")),
        sa.CheckConstraint('"mean" >= -20000 AND "mean" <= 20000', name=op.f("ck_fatigue_limit_mean")),
        sa.CheckConstraint(
            "\"origin\" IN ('measured', 'literature', 'derived', 'synthetic')",
            name=op.f("ck_fatigue_limit_origin"),
        ),
        sa.CheckConstraint('"phase" >= -360 AND "phase" <= 360', name=op.f("ck_fatigue_limit_phase")),
        sa.CheckConstraint(
            '"residual_mean_integral" >= -20000 AND "residual_mean_integral" <= 20000',
            name=op.f("ck_fatigue_limit_residual_mean_integral"),
        ),
        sa.CheckConstraint(
            '"residual_surface" >= -20000 AND "residual_surface" <= 20000',
            name=op.f("ck_fatigue_limit_residual_surface"),
        ),
        sa.CheckConstraint("\"role\" IN ('calibration', 'validation')", name=op.f("ck_fatigue_limit_role")),
        sa.CheckConstraint(
            '"shear_amplitude" >= 0 AND "shear_amplitude" <= 20000',
            name=op.f("ck_fatigue_limit_shear_amplitude"),
        ),
        sa.CheckConstraint(
            '"shear_mean" >= -20000 AND "shear_mean" <= 20000', name=op.f("ck_fatigue_limit_shear_mean")
        ),
        sa.CheckConstraint(
            '"temperature" > -273.15 AND "temperature" <= 4000', name=op.f("ck_fatigue_limit_temperature")
        ),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_fatigue_limit_material_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_fatigue_limit_series_id")),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_fatigue_limit_source_file_id")
        ),
        sa.ForeignKeyConstraint(["specimen_id"], ["specimen.id"], name=op.f("fk_fatigue_limit_specimen_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_fatigue_limit")),
    )
    with op.batch_alter_table("fatigue_limit", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_fatigue_limit_material_id"), ["material_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_fatigue_limit_series_id"), ["series_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_fatigue_limit_source_file_id"), ["source_file_id"], unique=False)

    op.create_table(
        "profile_point",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=True),
        sa.Column("specimen_id", sa.Integer(), nullable=True),
        sa.Column("temperature", sa.Double(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("date", sa.Text(), nullable=True),
        sa.Column("operator", sa.Text(), nullable=True),
        sa.Column("machine", sa.Text(), nullable=True),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("source_file_id", sa.Integer(), nullable=True),
        sa.Column("source_sheet", sa.Text(), nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("entry_key", sa.Text(), nullable=False),
        sa.Column("profile_id", sa.Integer(), nullable=False),
        sa.Column("depth", sa.Double(), nullable=False),
        sa.Column("stress", sa.Double(), nullable=False),
        sa.Column("uncertainty", sa.Double(), nullable=True),
        sa.CheckConstraint('"depth" >= 0', name=op.f("ck_profile_point_depth")),
        sa.CheckConstraint(
            "\"origin\" IN ('measured', 'literature', 'derived', 'synthetic')",
            name=op.f("ck_profile_point_origin"),
        ),
        sa.CheckConstraint('"stress" >= -20000 AND "stress" <= 20000', name=op.f("ck_profile_point_stress")),
        sa.CheckConstraint(
            '"temperature" > -273.15 AND "temperature" <= 4000', name=op.f("ck_profile_point_temperature")
        ),
        sa.CheckConstraint(
            '"uncertainty" >= 0 AND "uncertainty" <= 20000', name=op.f("ck_profile_point_uncertainty")
        ),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_profile_point_material_id")),
        sa.ForeignKeyConstraint(["profile_id"], ["profile.id"], name=op.f("fk_profile_point_profile_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_profile_point_series_id")),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_profile_point_source_file_id")
        ),
        sa.ForeignKeyConstraint(["specimen_id"], ["specimen.id"], name=op.f("fk_profile_point_specimen_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_profile_point")),
    )
    with op.batch_alter_table("profile_point", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_profile_point_material_id"), ["material_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_profile_point_series_id"), ["series_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_profile_point_source_file_id"), ["source_file_id"], unique=False)

    op.create_table(
        "sn_point",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=True),
        sa.Column("specimen_id", sa.Integer(), nullable=True),
        sa.Column("temperature", sa.Double(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("date", sa.Text(), nullable=True),
        sa.Column("operator", sa.Text(), nullable=True),
        sa.Column("machine", sa.Text(), nullable=True),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("source_file_id", sa.Integer(), nullable=True),
        sa.Column("source_sheet", sa.Text(), nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("entry_key", sa.Text(), nullable=False),
        sa.Column("amplitude", sa.Double(), nullable=True),
        sa.Column("mean", sa.Double(), nullable=True),
        sa.Column("cycles", sa.Double(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("control", sa.Text(), nullable=True),
        sa.Column("frequency", sa.Double(), nullable=True),
        sa.Column("hold_time", sa.Double(), nullable=True),
        sa.Column("ramp_time", sa.Double(), nullable=True),
        sa.Column("plastic_strain", sa.Double(), nullable=True),
        sa.Column("preload_amplitude", sa.Double(), nullable=True),
        sa.Column("preload_cycles", sa.Double(), nullable=True),
        sa.CheckConstraint('"amplitude" > 0 AND "amplitude" <= 20000', name=op.f("ck_sn_point_amplitude")),
        sa.CheckConstraint("\"control\" IN ('stress', 'strain')", name=op.f("ck_sn_point_control")),
        sa.CheckConstraint('"cycles" > 0 AND "cycles" <= 1e+13', name=op.f("ck_sn_point_cycles")),
        sa.CheckConstraint('"frequency" > 0', name=op.f("ck_sn_point_frequency")),
        sa.CheckConstraint('"hold_time" >= 0', name=op.f("ck_sn_point_hold_time")),
        sa.CheckConstraint('"mean" >= -20000 AND "mean" <= 20000', name=op.f("ck_sn_point_mean")),
        sa.CheckConstraint(
            "\"origin\" IN ('measured', 'literature', 'derived', 'synthetic')",
            name=op.f("ck_sn_point_origin"),
        ),
        sa.CheckConstraint("\"outcome\" IN ('failure', 'runout')", name=op.f("ck_sn_point_outcome")),
        sa.CheckConstraint(
            '"plastic_strain" >= 0 AND "plastic_strain" <= 2', name=op.f("ck_sn_point_plastic_strain")
        ),
        sa.CheckConstraint(
            '"preload_amplitude" > 0 AND "preload_amplitude" <= 20000',
            name=op.f("ck_sn_point_preload_amplitude"),
        ),
        sa.CheckConstraint(
            '"preload_cycles" > 0 AND "preload_cycles" <= 1e+13', name=op.f("ck_sn_point_preload_cycles")
        ),
        sa.CheckConstraint('"ramp_time" >= 0', name=op.f("ck_sn_point_ramp_time")),
        sa.CheckConstraint("\"role\" IN ('calibration', 'validation')", name=op.f("ck_sn_point_role")),
        sa.CheckConstraint(
            '"temperature" > -273.15 AND "temperature" <= 4000', name=op.f("ck_sn_point_temperature")
        ),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_sn_point_material_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_sn_point_series_id")),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_sn_point_source_file_id")
        ),
        sa.ForeignKeyConstraint(["specimen_id"], ["specimen.id"], name=op.f("fk_sn_point_specimen_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sn_point")),
    )
    with op.batch_alter_table("sn_point", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_sn_point_material_id"), ["material_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_sn_point_series_id"), ["series_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_sn_point_source_file_id"), ["source_file_id"], unique=False)

    op.create_table(
        "tensile_test",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("material_id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=True),
        sa.Column("specimen_id", sa.Integer(), nullable=True),
        sa.Column("temperature", sa.Double(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("date", sa.Text(), nullable=True),
        sa.Column("operator", sa.Text(), nullable=True),
        sa.Column("machine", sa.Text(), nullable=True),
        sa.Column("exclusion_reason", sa.Text(), nullable=True),
        sa.Column("source_file_id", sa.Integer(), nullable=True),
        sa.Column("source_sheet", sa.Text(), nullable=True),
        sa.Column("source_row", sa.Integer(), nullable=True),
        sa.Column("entry_key", sa.Text(), nullable=False),
        sa.Column("uts", sa.Double(), nullable=True),
        sa.Column("yield_strength", sa.Double(), nullable=True),
        sa.Column("elongation", sa.Double(), nullable=True),
        sa.Column("modulus", sa.Double(), nullable=True),
        sa.Column("proportional_limit", sa.Double(), nullable=True),
        sa.Column("compressive_yield", sa.Double(), nullable=True),
        sa.Column("poisson", sa.Double(), nullable=True),
        sa.CheckConstraint(
            '"compressive_yield" > 0 AND "compressive_yield" <= 20000',
            name=op.f("ck_tensile_test_compressive_yield"),
        ),
        sa.CheckConstraint(
            '"elongation" >= 0 AND "elongation" <= 5000', name=op.f("ck_tensile_test_elongation")
        ),
        sa.CheckConstraint('"modulus" > 0 AND "modulus" <= 2e+06', name=op.f("ck_tensile_test_modulus")),
        sa.CheckConstraint(
            "\"origin\" IN ('measured', 'literature', 'derived', 'synthetic')",
            name=op.f("ck_tensile_test_origin"),
        ),
        sa.CheckConstraint('"poisson" > -1 AND "poisson" <= 0.5', name=op.f("ck_tensile_test_poisson")),
        sa.CheckConstraint(
            '"proportional_limit" > 0 AND "proportional_limit" <= 20000',
            name=op.f("ck_tensile_test_proportional_limit"),
        ),
        sa.CheckConstraint(
            '"temperature" > -273.15 AND "temperature" <= 4000', name=op.f("ck_tensile_test_temperature")
        ),
        sa.CheckConstraint('"uts" > 0 AND "uts" <= 20000', name=op.f("ck_tensile_test_uts")),
        sa.CheckConstraint(
            '"yield_strength" > 0 AND "yield_strength" <= 20000', name=op.f("ck_tensile_test_yield_strength")
        ),
        sa.ForeignKeyConstraint(["material_id"], ["material.id"], name=op.f("fk_tensile_test_material_id")),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_tensile_test_series_id")),
        sa.ForeignKeyConstraint(
            ["source_file_id"], ["source_file.id"], name=op.f("fk_tensile_test_source_file_id")
        ),
        sa.ForeignKeyConstraint(["specimen_id"], ["specimen.id"], name=op.f("fk_tensile_test_specimen_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_tensile_test")),
    )
    with op.batch_alter_table("tensile_test", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_tensile_test_material_id"), ["material_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_tensile_test_series_id"), ["series_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_tensile_test_source_file_id"), ["source_file_id"], unique=False)
