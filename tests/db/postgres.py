"""A fresh PostgreSQL database for a test: `from tests.db.postgres import postgres_url`."""

import os
import uuid

import pytest
import sqlalchemy as sa


@pytest.fixture
def postgres_url():
    address = os.environ.get("HEATRIG_TEST_POSTGRES")
    if not address:
        reason = "no PostgreSQL server: set HEATRIG_TEST_POSTGRES to what .ci/postgres start prints"
        if os.environ.get("HEATRIG_REQUIRE_ALL") == "1":
            pytest.fail(reason)
        pytest.skip(reason)
    url, name = sa.make_url(address), f"heatrig_test_{uuid.uuid4().hex}"
    engine = sa.create_engine(
        url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT"
    )
    with engine.connect() as server:
        server.exec_driver_sql(f"CREATE DATABASE {name}")
        yield url.set(drivername="postgresql", database=name).render_as_string(hide_password=False)
        server.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()
