# What editors and type checkers see in place of the lazy names.
from polardict.base.errors import AssumptionWarning as AssumptionWarning
from polardict.base.errors import InputError as InputError
from polardict.designs.cui_dai import cui_dai_beta as cui_dai_beta
from polardict.designs.cui_dai import cui_dai_grid as cui_dai_grid
from polardict.designs.dictionary import Dictionary as Dictionary
from polardict.designs.far_field import far_field_grid as far_field_grid
from polardict.designs.level_curve import level_curve_beta as level_curve_beta
from polardict.designs.level_curve import level_curve_grid as level_curve_grid
from polardict.designs.registry import design as design
from polardict.estimation.cramer_rao import cramer_rao as cramer_rao
from polardict.estimation.gridless import gridless as gridless
from polardict.estimation.pilots import whiten as whiten
from polardict.estimation.posterior_mean import posterior_mean as posterior_mean
from polardict.estimation.psomp import PsompResult as PsompResult
from polardict.estimation.psomp import psomp as psomp
from polardict.estimation.references import least_squares as least_squares
from polardict.exchange.codebooks import load_dictionary as load_dictionary
from polardict.exchange.export import save_dictionary as save_dictionary
from polardict.exchange.sites import load_site as load_site
from polardict.model.array import LinearArray as LinearArray
from polardict.model.closed_forms import dirichlet_correlation as dirichlet_correlation
from polardict.model.closed_forms import fresnel_correlation as fresnel_correlation
from polardict.model.link import Link as Link
from polardict.model.regions import Sector as Sector
from polardict.model.regions import Site as Site
from polardict.model.response import channels as channels
from polardict.model.response import steering as steering
from polardict.model.scenario import Scenario as Scenario
from polardict.quality.measures import coherence as coherence
from polardict.quality.measures import nmse_opt as nmse_opt
from polardict.quality.quantisation import quantisation_estimate as quantisation_estimate
from polardict.quality.sample import UserSample as UserSample
from polardict.simulation.spectral_efficiency import sum_se as sum_se

__version__: str
