import numpy as np
import rqmc

print(rqmc.integrate(lambda x: x[:, 0] * np.exp(x[:, 1]), 2, seed=7).mean)
