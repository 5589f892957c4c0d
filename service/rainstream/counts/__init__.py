"""The routes that freeze, import, derive and export counts."""
