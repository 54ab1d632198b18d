"""Problems from the models of PuLP and Pyomo. Neither library is needed until it is used."""
