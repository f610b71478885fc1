"""Record every lesson into the folder that is named, on all cores, to lie within the site."""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from ensemble_annealing_explorer import export_lessons

if __name__ == "__main__":
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as executor:
        export_lessons(sys.argv[1], executor=executor, manual="..")
