"""The database of runs. Only reading is public: see `Store`."""

from heatrig.db.records import Column, Event, Point, Run
from heatrig.db.store import Store, open_store

__all__ = ["Column", "Event", "Point", "Run", "Store", "open_store"]
