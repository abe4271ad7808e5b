"""The posterior of a family of two parameters under any priors, by quadrature."""
