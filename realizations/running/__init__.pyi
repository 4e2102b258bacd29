from .runner import Runner as Runner
from .stream import Stream as Stream
