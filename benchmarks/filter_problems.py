"""Linear Gaussian models for a bootstrap filter, with their exact answers. The peer's Python imports this too."""

import numpy as np
from scipy.special import ndtri


class Linear:
    """X_0 is standard normal, X_t = F X_(t−1) + S V_t, and Y_t is some first coordinates of X_t, plus noise."""

    def __init__(self, transition: list, scale: list, seen: int, noise: float, steps: int, data_set: int = 0) -> None:
        self.transition, self.scale = np.array(transition, float), np.array(scale, float)
        self.d, self.seen, self.noise, self.steps = len(self.transition), seen, noise, steps
        self._whitening = np.linalg.inv(self.scale).T
        generator = np.random.RandomState(data_set)  # whose numbers are the same in every release of NumPy
        states = [self.start(generator.random_sample((1, self.d)))]
        for t in range(1, steps):
            states.append(self.move(t, states[-1], generator.random_sample((1, self.d))))
        self.observations = np.concatenate(states)[:, :seen] + noise * generator.standard_normal((steps, seen))

    def start(self, u: np.ndarray) -> np.ndarray:
        return ndtri(u)

    def move(self, t: int, states: np.ndarray, u: np.ndarray) -> np.ndarray:
        return np.dot(states, self.transition.T) + np.dot(ndtri(u), self.scale.T)

    def log_weight(self, t: int, previous: np.ndarray | None, states: np.ndarray) -> np.ndarray:
        surprise = (self.observations[t] - states[:, : self.seen]) / self.noise
        return -np.einsum("ij,ij->i", surprise, surprise) / 2 - self.seen * np.log(2 * np.pi * self.noise**2) / 2

    def log_transition(self, t: int, previous: np.ndarray, states: np.ndarray) -> np.ndarray:
        """It is at most zero, which the peer's rejection sampler needs to know."""
        noise = np.dot(states - np.dot(previous, self.transition.T), self._whitening)
        return -np.einsum("ij,ij->i", noise, noise) / 2

    def kalman(self) -> tuple[float, np.ndarray]:
        """Return the log-likelihood, and the smoothed means of Rauch, Tung and Striebel."""
        transition, seen = self.transition, slice(self.seen)
        mean, covariance, log_likelihood, filtered = np.zeros(self.d), np.eye(self.d), 0.0, []
        for observation in self.observations:
            surprise = observation - mean[seen]
            precision = np.linalg.inv(covariance[seen, seen] + self.noise**2 * np.eye(self.seen))
            log_likelihood += (np.linalg.slogdet(precision / (2 * np.pi))[1] - surprise @ precision @ surprise) / 2
            gain = covariance[:, seen] @ precision
            mean, covariance = mean + gain @ surprise, covariance - gain @ covariance[seen]
            predicted = transition @ covariance @ transition.T + self.scale @ self.scale.T
            filtered.append((mean, covariance @ transition.T @ np.linalg.inv(predicted)))
            mean, covariance = transition @ mean, predicted
        smoothed = [filtered[-1][0]]
        for mean, backward_gain in filtered[-2::-1]:
            smoothed.append(mean + backward_gain @ (smoothed[-1] - transition @ mean))
        return float(log_likelihood), np.array(smoothed[::-1])


def autoregression(d: int, steps: int, data_set: int = 0, *, scale: float = 0.5, noise: float = 1.0) -> Linear:
    return Linear(0.9 * np.eye(d), scale * np.eye(d), d, noise, steps, data_set)


def tracking(steps: int, data_set: int = 0) -> Linear:
    """A position and its velocity. Only the position is seen, and its transition density is narrow."""
    return Linear([[1, 1], [0, 1]], 0.3 * np.linalg.cholesky([[1 / 3, 1 / 2], [1 / 2, 1]]), 1, 1.0, steps, data_set)


SMOOTHED = {
    "Autoregression, d = 1": autoregression(1, 50),
    "Slow drift, d = 1": Linear([[1]], [[0.05]], 1, 1.0, 50),
    "Tracking, d = 2": tracking(50),
    "Autoregression, d = 4": autoregression(4, 50, noise=2.0),
}
