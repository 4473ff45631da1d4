"""Alembic runs this, inside the transaction of whoever opens the database."""

from alembic import context

from epiloom.store.schema import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
