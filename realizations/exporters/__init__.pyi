from .c import CHeader as CHeader
from .cmsis import CmsisHeader as CmsisHeader
from .coe import CoeFile as CoeFile
from .csv import CsvTable as CsvTable
from .matlab import MatlabSnippet as MatlabSnippet
from .python import PythonSnippet as PythonSnippet
