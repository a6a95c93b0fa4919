"""Words for the paths of the summary that are most often varied, crossed or compared."""

import re

_NAMES = {
    r"means\.([^.]+)\.average": r"the average of \1",
    r"means\.([^.]+)\.final": r"the final mean of \1",
    r"habitat_means\.([^.]+)\.average": r"the average of \1 in the habitat",
    r"totals\.([^.]+)\.average": r"the average total of \1",
    r"totals\.([^.]+)\.final": r"the final total of \1",
    r"extinction\.([^.]+)\.time": r"the time at which \1 died out",
    r"exclusion\.([^.]+)\.rate": r"the rate at which \1 gains",
    r"exclusion\.([^.]+)\.half_time": r"the time at which \1 passes half",
    r"exclusion\.([^.]+)\.final_share": r"the final share of \1",
    r"exclusion\.([^.]+)\.invasion_exponent": r"the rate of \1 while rare",
    r"exclusion\.[^.]+\.formulas\.cycle_average\.value": "theory's average over a cosine wave",
    r"exclusion\.[^.]+\.formulas\.gradient\.value": "theory for the wave's own shape",
    r"spread\.([^.]+)\.area": r"the final area of \1",
    r"spread\.([^.]+)\.radial_speed": r"the radial speed of \1",
    r"synchrony\.([^.]+)\.mean": r"the mean synchrony of \1",
    r"synchrony\.([^.]+)\.nearest": r"the synchrony of \1 between neighbours",
    r"front\.speed": "the front's speed",
    r"front\.limit_speed": "the front's speed without its lag",
    r"front\.predicted_speed|theory\.spreading\.\d+\.speed": "theory's spreading speed",
    r"train\.(speed|wavelength|period)": r"the wave train's \1",
    r"waves\.([^.]+)\.(mean|amplitude|period|wavenumber)": r"the \2 of the waves of \1",
    r"pattern\.([^.]+)\.(wavelength|wavenumber|phase)": r"the \2 of the pattern of \1",
    r"lattice\.approximations\.[^.]+\.([^.]+)\.measured": r"the density of \1",
    r"theory\.mean_field\.densities\.([^.]+)": r"the mean field's density of \1",
    r"theory\.pair\.densities\.([^.]+)": r"the pair approximation's density of \1",
    r"theory\.persistence\.([^.]+)\.(eigenvalue|growth_rate|multiplier)": r"the growth of rare \1",
    r"theory\.persistence\.([^.]+)\.invasion_rate": r"the growth of rare \1 among residents",
    r"theory\.steady_state\.([^.]+)\.(total|mean)": r"the steady \2 of \1",
    r"theory\.turing\.(modes\.)?growth_rate": "the growth rate of patterns",
    r"theory\.turing\.phase\.[^.]+": "theory's phase",
    r"theory\.front_speed\.speed": "the front's speed by the full equations",
    r"theory\.wave_train\.c_(inv|sec)": "theory's spreading speed",
    r"theory\.equilibria\.length": "the number of equilibria",
    r"theory\.threshold\.value": "the threshold",
    r"theory\.thresholds\.([^.]+)\.value": r"the threshold \1",
}


def name_of(path: str) -> str | None:
    """In lower case, or None for a path that is best given as it is."""
    matches = ((re.fullmatch(pattern, path), name) for pattern, name in _NAMES.items())
    return next((match.expand(name) for match, name in matches if match), None)


def opening(text: str) -> str:
    """With a capital if it begins with 'the'. A path or a user's name keeps its case."""
    return f"T{text[1:]}" if text.startswith(("the ", "theory's ", "theory for ")) else text
