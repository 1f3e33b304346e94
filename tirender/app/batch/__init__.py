"""`tirender batch`: views of many models."""

from tirender.app.batch.run import Batch

__all__ = ["Batch"]
