from .equiripple import Equiripple as Equiripple
from .frequency_sampling import FrequencySampling as FrequencySampling
from .least_squares import LeastSquares as LeastSquares
from .raised_cosine import RaisedCosine as RaisedCosine
from .root_raised_cosine import RootRaisedCosine as RootRaisedCosine
from .window import Window as Window
