from .runner import Runner as Runner
from .stream import Stream as Stream
from .stream import Streamer as Streamer
from .stream import TunableStream as TunableStream
