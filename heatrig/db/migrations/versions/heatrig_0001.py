"""The first format."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "heatrig_0001"
down_revision = None

_UTC = sa.DateTime(timezone=True)

_SQLITE = [
    """CREATE VIEW readings AS
    SELECT scans.run AS run, scans.elapsed AS time, channels.name AS channel,
           reading.value AS value, channels.unit AS unit
    FROM scans CROSS JOIN json_each(scans.readings) AS reading CROSS JOIN channels
    WHERE channels.run = scans.run AND channels.position = reading.key""",
    """CREATE TRIGGER scans_never_change BEFORE UPDATE ON scans
    BEGIN SELECT RAISE(ABORT, 'raw scans are append-only'); END""",
    """CREATE TRIGGER scans_never_go BEFORE DELETE ON scans
    BEGIN SELECT RAISE(ABORT, 'raw scans are append-only'); END""",
]

_POSTGRESQL = [
    """CREATE VIEW readings AS
    SELECT scans.run AS run, scans.elapsed AS time, channels.name AS channel,
           CAST(reading.value AS double precision) AS value, channels.unit AS unit
    FROM scans
    CROSS JOIN LATERAL json_array_elements_text(CAST(scans.readings AS json))
        WITH ORDINALITY AS reading (value, place)
    JOIN channels ON channels.run = scans.run AND channels.position = reading.place - 1""",
    """CREATE OR REPLACE FUNCTION heatrig_append_only() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN RAISE EXCEPTION 'raw scans are append-only'; END $$""",
    """CREATE TRIGGER scans_never_change BEFORE UPDATE OR DELETE OR TRUNCATE ON scans
    FOR EACH STATEMENT EXECUTE FUNCTION heatrig_append_only()""",
]


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _create_part_of_run(name: str, keys: list[str], *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        *(
            sa.Column(key, sa.Integer, primary_key=True, autoincrement=False)
            for key in ["run", *keys]
        ),
        *columns,
        sa.ForeignKeyConstraint(["run"], ["runs.number"]),
    )


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("uuid", sa.Text, nullable=False, unique=True),
        *_required(sa.Text, "name", "kind", "status"),
        *_required(_UTC, "started"),
        *_required(sa.Text, "version"),
        sa.Column("digest", sa.Text, index=True),
        *_required(sa.Text, "instruments", "details", "rig_path", "rig_text"),
    )
    _create_part_of_run("channels", ["position"], *_required(sa.Text, "name", "unit"))
    _create_part_of_run(
        "scans", ["number"], *_required(sa.Double, "elapsed"), *_required(sa.Text, "readings")
    )
    _create_part_of_run(
        "gatings", ["number"], *_required(_UTC, "created"), *_required(sa.Text, "rig_text")
    )
    _create_part_of_run(
        "points",
        ["gating", "number"],
        *_required(sa.Integer, "first_scan", "last_scan"),
        *_required(sa.Double, "start_time", "end_time"),
        *_required(sa.Boolean, "accepted"),
        *_required(sa.Text, "flags"),
        sa.Column("began_scan", sa.Integer),
        sa.Column("step", sa.Integer),
        *_required(sa.Text, "setpoints"),
        sa.Column("specimen", sa.Text),
        *_required(sa.Text, "labels", "verdict", "truth"),
    )
    _create_part_of_run(
        "events",
        ["number"],
        *_required(sa.Double, "elapsed"),
        *_required(_UTC, "utc"),
        *_required(sa.Text, "level", "kind", "message", "details"),
    )
    _create_part_of_run(
        "exclusions",
        ["number"],
        *_required(_UTC, "utc"),
        *_required(sa.Integer, "point"),
        sa.Column("reason", sa.Text),
    )
    _create_part_of_run("live", [], *_required(_UTC, "updated"), *_required(sa.Text, "status"))
    _create_part_of_run(
        "owners",
        [],
        *_required(sa.Text, "host", "boot"),
        *_required(sa.BigInteger, "pid"),
        *_required(sa.Double, "process_started"),
        *_required(_UTC, "heartbeat"),
        *_required(sa.Boolean, "stop_requested"),
    )
    for statement in _SQLITE if op.get_bind().dialect.name == "sqlite" else _POSTGRESQL:
        op.execute(statement)
