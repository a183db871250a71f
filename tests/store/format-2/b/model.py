import params


def level(x):
    return params.LEVEL + 0 * x[:, 0]
