"""Files on their way to the service, for `rainstream push`. `sender.py` leads one file through the rest."""
