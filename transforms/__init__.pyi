from .bilinear import Bilinear as Bilinear
from .to_bandpass import ToBandpass as ToBandpass
from .to_bandstop import ToBandstop as ToBandstop
from .to_highpass import ToHighpass as ToHighpass
from .to_lowpass import ToLowpass as ToLowpass
