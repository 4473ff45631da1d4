"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    state = op.create_table(
        "state",
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("synthetic", sa.Boolean, nullable=False),
        sa.Column("forecast_digest", sa.Text),
    )
    op.create_table(
        "imports",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("stored_at", sa.DateTime, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("feed", sa.Text),
        sa.Column("last_day", sa.Date),
        sa.Column("sources", sa.Text, nullable=False),
    )
    op.create_table(
        "regions",
        sa.Column("code", sa.Text, primary_key=True),
        sa.Column("name_en", sa.Text, nullable=False),
        sa.Column("name_ru", sa.Text, nullable=False),
    )
    op.create_table(
        "aliases",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("region", sa.Text),
    )
    op.create_table(
        "observations",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("region", sa.Text, sa.ForeignKey("regions.code"), nullable=False),
        sa.Column("series", sa.Text, nullable=False),
        sa.Column("measure", sa.Text, nullable=False),
        sa.Column("day", sa.Date, nullable=False),
        sa.Column("known", sa.Date, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("span_days", sa.Integer, nullable=False),
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id"), nullable=False),
        sa.Column("retired_by", sa.Integer, sa.ForeignKey("imports.id")),
        sa.Index("observations_by_track", "region", "series", "measure"),
    )
    op.create_table(
        "region_figures",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("holds", sa.Text, nullable=False),
        sa.Column("region", sa.Text, sa.ForeignKey("regions.code"), nullable=False),
        sa.Column("year", sa.Integer),
        sa.Column("value", sa.BigInteger, nullable=False),
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id"), nullable=False),
    )
    op.create_table(
        "findings",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("region", sa.Text),
        sa.Column("series", sa.Text),
        sa.Column("date", sa.Date),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
    )
    op.create_table(
        "forecasts",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("region", sa.Text, sa.ForeignKey("regions.code"), nullable=False),
        sa.Column("target", sa.Text, nullable=False),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("as_of", sa.Date, nullable=False),
        sa.Column("issued", sa.DateTime, nullable=False),
        sa.Column("daily", sa.LargeBinary),
        sa.Column("weekly", sa.LargeBinary),
        sa.Index("forecasts_by_region", "region", "target", "as_of"),
    )
    op.create_table(
        "scenarios",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("toml", sa.Text, nullable=False),
        sa.Column("saved", sa.DateTime, nullable=False),
    )
    op.create_table(
        "feeds",
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("options", sa.Text, nullable=False),
    )
    op.execute(state.insert().values(revision=0, synthetic=False))
