from .bessel import Bessel as Bessel
from .butterworth import Butterworth as Butterworth
from .chebyshev1 import Chebyshev1 as Chebyshev1
from .chebyshev2 import Chebyshev2 as Chebyshev2
from .elliptic import Elliptic as Elliptic
