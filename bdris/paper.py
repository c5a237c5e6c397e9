"""The methods of "Generalized Beyond-Diagonal RIS Architectures" in plain NumPy, in the order of the paper.

The paper is arXiv:2509.17804, by Zhou, Fang, Mao and Clerckx, and numbers in brackets are its equations.
This file imports nothing else of bdris, so you may copy it out and change it. Notebook 00 draws the paper's
figures with it, and writes data/test_vectors.mat, against which you can check a port to another language.

A base station with L antennas serves K users by way of a reconfigurable intelligent surface of N elements.

    H      N×K  complex  the channel from the surface to the users, with a column for each user
    E      N×L  complex  the channel from the base station to the surface
    mask   N×N  boolean  the architecture: true where the circuit has a tunable component
    B      N×N  real     the susceptances of the circuit, in siemens: symmetric, and zero outside the mask
    theta  N×N  complex  the scattering matrix Θ of that circuit
    F      K×L  complex  the effective channel Hᴴ Θ E, with a row for each user
    W      L×K  complex  the precoder, with a column for each user

The transmit power and the noise power are in watts. A whole design takes five lines:

    >>> H, E = rayleigh(elements=16, antennas=2, users=2)
    >>> B = ub_sosup(H, E, pattern(16, groups=1, stems=3))
    >>> F = effective_channel(H, scattering(B), E)
    >>> W = precoder(F, power=0.1, noise=1e-14)
    >>> print(f"{sum_rate(F, W, noise=1e-14):.1f} bit/s/Hz")
    6.6 bit/s/Hz

Like the paper, the file assumes complex channels of full rank, with no direct link. It loses most of the gain
on a real-valued channel, or if the stems all receive the same signal (notebook 04). The rest of the package
copes with those cases, and is much faster on large surfaces.
"""

from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components

Array = NDArray[Any]

Z0 = 50.0  # the reference impedance, in ohms
SHAPES = {"H": "NK", "E": "NL", "F": "KL", "W": "LK", "mask": "NN", "B": "NN", "theta": "NN", "X": "NN"}


def check_shapes(**arguments: ArrayLike) -> None:
    """Refuse arguments that disagree about N, K or L. Otherwise NumPy might broadcast them in silence."""
    sizes: dict[str, int] = {}
    for name, value in arguments.items():
        symbols, shape = SHAPES.get(name, ""), np.shape(value)  # power and noise have no axes
        expected = tuple(sizes.setdefault(symbol, size) for symbol, size in zip(symbols, shape, strict=False))
        if len(shape) != len(symbols) or shape != expected:
            given = ", ".join(f"{other} is {np.shape(arguments[other])}" for other in arguments)
            raise ValueError(
                f"{name} must be {'×'.join(symbols) or 'one number'}, but the shapes are: {given}"
            )


# Section II: the circuit and its architectures


def scattering(B: Array) -> Array:
    """The scattering matrix Θ of a circuit (2). It is symmetric and unitary, as B is symmetric and real."""
    check_shapes(B=B)
    identity = np.eye(len(B))
    return np.linalg.solve(identity + 1j * Z0 * B, identity - 1j * Z0 * B)


def pattern(elements: int, groups: int, stems: int) -> Array:
    """The mask of the cluster-connected architecture (17), of which the other six are special cases.

    The elements form G equal groups. The first Q ports of a group, its stems, are connected to all of that
    group's ports. Every port also has a component to ground, which is on the diagonal.

        single-connected (6)    G = 1, Q = 0         group-connected (8)    any G, Q = N/G − 1
        tree-connected (10)     G = 1, Q = 1         forest-connected (11)  any G, Q = 1
        stem-connected (13)     G = 1, any Q         fully-connected (4)    G = 1, Q = N − 1
    """
    if groups < 1 or elements % groups or not 0 <= stems < elements // groups:
        raise ValueError(f"G must divide N, and 0 ≤ Q < N/G, but N={elements}, G={groups} and Q={stems}")
    size = elements // groups
    n, m = np.indices((elements, elements))
    same_group = n // size == m // size
    has_stem = (n % size < stems) | (m % size < stems)
    return (same_group & has_stem) | (n == m)


def complexity(mask: Array) -> int:
    """The number of tunable components (Section II-D). One component fills both B[n, m] and B[m, n]."""
    check_shapes(mask=mask)
    return int(np.count_nonzero(np.triu(mask)))


# Section III: the sum channel gain and its upper bound


def effective_channel(H: Array, theta: Array, E: Array) -> Array:
    """The channel F from the antennas to the users, by way of the surface (19)."""
    check_shapes(H=H, theta=theta, E=E)
    return H.conj().T @ theta @ E


def gain(H: Array, theta: Array, E: Array) -> float:
    """The sum channel gain ‖F‖², which problem (20) maximises."""
    return float(norm(effective_channel(H, theta, E)) ** 2)


def gain_bound(H: Array, E: Array) -> float:
    """The upper bound (23), which pairs the strongest direction of E with the strongest of H, and so on."""
    check_shapes(H=H, E=E)
    M = min(*H.shape, *E.shape)  # the number of streams (22)
    return float(np.sum((np.linalg.svdvals(H)[:M] * np.linalg.svdvals(E)[:M]) ** 2))


def directions(link: Array, M: int) -> Array:
    """The M strongest left singular vectors of a link: V_M of (26) for H, and P_M for E.

    The SVD leaves the phase of each vector open, and the designs depend on it. So that every computer finds
    the same design, we make the first sizeable entry of each right singular vector real and positive.
    """
    left, _, right = np.linalg.svd(link, full_matrices=False)
    chosen = [row[abs(row) > 0.3 * abs(row).max()][0] for row in right[:M]]
    return left[:, :M] * np.exp(1j * np.angle(chosen))


def target(H: Array, E: Array) -> Array:
    """The matrix V_M P_Mᴴ of (41). It attains the bound, but it is not symmetric, so no circuit gives it."""
    check_shapes(H=H, E=E)
    M = min(*H.shape, *E.shape)
    return directions(H, M) @ directions(E, M).conj().T


# Section IV-A: the structure-oriented symmetric unitary projection (SOSUP)


def takagi_factor(X: Array) -> tuple[Array, Array]:
    """The positive values τ and the factor Q_R in (X + Xᵀ)/2 = Q_R diag(τ) Q_Rᵀ, as (28) needs them.

    NumPy has no Takagi decomposition. But the real matrix below has the eigenvalues ±τ, and its eigenvector
    (x, y) for +τ gives the column x + jy.
    """
    N, X_s = len(X), (X + X.T) / 2
    values, vectors = np.linalg.eigh(np.block([[X_s.real, X_s.imag], [X_s.imag, -X_s.real]]))
    positive = values > 1e-10 * norm(X)  # the others differ from zero only by rounding
    return values[positive], vectors[:N, positive] + 1j * vectors[N:, positive]


def symmetric_matrix(b: Array, mask: Array) -> Array:
    """The matrix whose entries on and above the diagonal are b, row by row through the mask (36)."""
    n, m = np.nonzero(np.triu(mask))
    B = np.zeros(mask.shape)
    B[n, m] = B[m, n] = b
    return B


def linear_system(C: Array, D: Array, mask: Array) -> tuple[Array, Array]:
    """A and z of (39), such that A b = z says B C = D.

    The unknown at (n, m) adds row m of C to row n of the product B C, and row n of C to row m.
    """
    n, m = np.nonzero(np.triu(mask))
    unknown = np.arange(len(n))
    effects = np.zeros((len(n), *C.shape))
    effects[unknown, n] = C[m]
    effects[unknown, m] = C[n]
    return effects.reshape(len(n), C.size).T, D.ravel()


def algorithm_1(X: Array, mask: Array) -> Array:
    """The B on the mask whose Θ comes near to the target X (27), with one Takagi factor for all of X.

    The nearest symmetric unitary Θ has Θ Q_R* = Q_R (30), which is the linear equation B C = D (33). The
    paper prints D with the opposite sign in (32), and that would lose nearly all of the gain.
    """
    check_shapes(X=X, mask=mask)
    _, Q_R = takagi_factor(X)
    A, z = linear_system(Z0 * Q_R.real, -Q_R.imag, mask)
    b = np.linalg.lstsq(A, z)[0]  # (40), or the solution of minimum norm where AᵀA has no inverse
    return symmetric_matrix(b, mask)


def sosup(X: Array, mask: Array) -> Array:
    """Algorithm 1 on each group of the mask, since Θ is zero between groups that are not connected."""
    check_shapes(X=X, mask=mask)
    groups, group_of_port = connected_components(mask)
    B = np.zeros(mask.shape)
    for group in range(groups):
        block = np.ix_(group_of_port == group, group_of_port == group)
        B[block] = algorithm_1(X[block], mask[block])
    return B


# Section IV-B: three designs for the sum channel gain


def ub_sosup(H: Array, E: Array, mask: Array) -> Array:
    """Upper-bound-based SOSUP (41): the projection of the matrix that attains the bound."""
    check_shapes(H=H, E=E, mask=mask)
    return sosup(target(H, E), mask)


def ls(H: Array, E: Array, mask: Array) -> Array:
    """The least-squares (LS) baseline of Fig. 7, from arXiv:2411.18480.

    It asks for Θ P_M = V_M (24) directly. With (2), that is Z0 B (V_M + P_M) = j (V_M − P_M). Since B is
    real, the real and the imaginary parts are separate equations.
    """
    check_shapes(H=H, E=E, mask=mask)
    M = min(*H.shape, *E.shape)
    V, P = directions(H, M), directions(E, M)
    C, D = Z0 * (V + P), 1j * (V - P)
    A, z = linear_system(np.hstack([C.real, C.imag]), np.hstack([D.real, D.imag]), mask)
    return symmetric_matrix(np.linalg.lstsq(A, z)[0], mask)


def gain_and_gradient(b: Array, H: Array, E: Array, mask: Array) -> tuple[float, Array]:
    """The objective of (42), and its derivatives with respect to the entries b of S = Z0 B.

    With A = (I + jS)⁻¹ we have Θ = 2A − I, so a change dS changes F by −2j (A H*)ᵀ dS (A E).
    """
    system = np.eye(len(mask)) + 1j * symmetric_matrix(b, mask)
    AH, AE = np.hsplit(np.linalg.solve(system, np.hstack([H.conj(), E])), [H.shape[1]])
    F = H.conj().T @ (2 * AE - E)
    G = 4 * (AH @ F.conj() @ AE.T).imag
    n, m = np.nonzero(np.triu(mask))
    return float(norm(F) ** 2), np.where(n == m, G[n, m], G[n, m] + G[m, n])


def local_search(H: Array, E: Array, mask: Array, B: Array, steps: int) -> Array:
    """Problem (42) by the quasi-Newton method L-BFGS, from a given B and for a given number of steps."""
    check_shapes(H=H, E=E, mask=mask, B=B)
    bound = gain_bound(H, E)  # a gain of 1e-10 would look like zero to SciPy, so we divide by this

    def loss(b: Array) -> tuple[float, Array]:
        value, gradient = gain_and_gradient(b, H, E, mask)
        return -value / bound, -gradient / bound

    start = Z0 * B[np.nonzero(np.triu(mask))]
    result = minimize(loss, start, jac=True, method="L-BFGS-B", tol=0, options={"maxiter": steps})
    return symmetric_matrix(result.x, mask) / Z0


def quasi_newton(H: Array, E: Array, mask: Array) -> Array:
    """The SOSUP-based quasi-Newton search. It stops after 1,000 steps, unless it can rise no further."""
    return local_search(H, E, mask, ub_sosup(H, E, mask), steps=1000)


# Section IV-C: stage 2, the precoder for the weighted sum rate


def user_weights(weights: ArrayLike | None, K: int) -> Array:
    """The weights δ of the users' rates. Without any, each user has the weight 1."""
    delta = np.ones(K) if weights is None else np.asarray(weights, float)
    if delta.shape != (K,):
        raise ValueError(f"weights must have one entry for each of the {K} users, not shape {delta.shape}")
    return delta


def sinr(F: Array, W: Array, noise: float) -> Array:
    """Each user's signal-to-interference-plus-noise ratio, which is the fraction in (43)."""
    received = abs(F @ W) ** 2
    signal = received.diagonal()
    interference = (received - np.diag(signal)).sum(axis=1)
    return signal / (interference + noise)


def sum_rate(F: Array, W: Array, noise: float, weights: ArrayLike | None = None) -> float:
    """The weighted sum of the rates (43) in bit/s/Hz, which problem (44) maximises."""
    check_shapes(F=F, W=W, noise=noise)
    return float(user_weights(weights, len(F)) @ np.log2(1 + sinr(F, W, noise)))


def surrogate(F: Array, W: Array, noise: float, delta: Array) -> tuple[Array, Array]:
    """The numbers a and b with which fractional programming stands in for the sum rate of (44).

    Up to a constant, g = Σ_k 2 Re(b_k* f_kᴴ w_k) − a_k ‖f_kᴴ W‖² touches the rate at the present F and W, and
    lies below it everywhere else. So whatever raises this quadratic raises the rate too.
    """
    y = np.diag(F @ W) / ((abs(F @ W) ** 2).sum(axis=1) + noise)  # each user's best receive filter
    factor = delta * (1 + sinr(F, W, noise))
    return factor * abs(y) ** 2, factor * y


def update_precoder(F: Array, a: Array, b: Array, power: float, noise: float) -> Array:
    """The W that maximises the surrogate under the limit of (44). It always uses the full power."""
    system = (F.conj().T * a) @ F + noise / power * a.sum() * np.eye(F.shape[1])
    W = np.linalg.solve(system, F.conj().T * b)
    return W * np.sqrt(power) / norm(W)


def zero_forcing(F: Array, power: float, noise: float) -> Array:
    """The starting point for (44): regularised zero-forcing, with the same power for every user."""
    check_shapes(F=F, power=power, noise=noise)
    if min(power, noise) <= 0:
        raise ValueError(f"power and noise are in watts, and must be positive, not {power} and {noise}")
    K, L = F.shape
    W = np.linalg.solve(F.conj().T @ F + K * noise / power * np.eye(L), F.conj().T)
    return W * np.sqrt(power / K) / norm(W, axis=0)


def precoder(F: Array, power: float, noise: float, weights: ArrayLike | None = None) -> Array:
    """A local maximum of (44) for a fixed surface, by fractional programming.

    It stops when a step adds less than 1e-10 of the rate, and after 10,000 steps at the latest.
    """
    W = zero_forcing(F, power, noise)
    delta = user_weights(weights, len(F))
    rate = sum_rate(F, W, noise, delta)
    for _ in range(10_000):
        a, b = surrogate(F, W, noise, delta)
        W = update_precoder(F, a, b, power, noise)
        before, rate = rate, sum_rate(F, W, noise, delta)
        if rate - before < 1e-10 * rate:
            break
    return W


# Section V: the channel model, and the two baselines of Fig. 8


def rayleigh(
    elements: int, antennas: int, users: int, seed: int = 0, realisation: int = 0
) -> tuple[Array, Array]:
    """H and E by the model (45), which is Rayleigh fading at the paper's distances."""
    rng = np.random.default_rng([seed, realisation, elements, antennas, users])

    def link(columns: int, distance: float, exponent: float) -> Array:
        parts = rng.standard_normal((elements, columns, 2))
        path_gain = 1e-3 * distance**-exponent  # −30 dB at one metre
        return np.sqrt(path_gain / 2) * (parts[..., 0] + 1j * parts[..., 1])

    return link(users, 50 * np.sqrt(5), 2.2), link(antennas, 50 * np.sqrt(2), 2.0)


def has_settled(rates: list[float]) -> bool:
    """The baselines stop when their last 200 steps have added less than 0.1% to their best sum rate."""
    return len(rates) > 200 and not max(rates) > 1.001 * max(rates[:-200])


def psla_step(
    H: Array, E: Array, theta: Array, W: Array, power: float, noise: float, delta: Array
) -> tuple[Array, Array]:
    """One step of PSLA for (44): a better W, and then the Θ that maximises a tangent to the surrogate."""
    F = effective_channel(H, theta, E)
    W = update_precoder(F, *surrogate(F, W, noise, delta), power, noise)
    a, b = surrogate(F, W, noise, delta)
    Y = (H * a) @ H.conj().T
    # The shift changes nothing for a unitary Θ, but makes the surrogate convex, and so above its tangent.
    shift = np.linalg.eigvalsh(Y)[-1] * np.eye(len(H))
    X = ((shift - Y) @ theta @ E @ W + H * b) @ (E @ W).conj().T
    # X has a low rank, so a trace of the old Θ settles the remaining directions.
    left, _, right = np.linalg.svd(X + X.T + 1e-8 * norm(X) * theta)
    return left @ right, W


def psla(
    H: Array, E: Array, power: float, noise: float, weights: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Θ and W by projected successive linear approximation (PSLA), from arXiv:2501.10227.

    It is for fully-connected surfaces only. It starts from UB-based SOSUP, and stops by `has_settled`.
    """
    theta = scattering(ub_sosup(H, E, pattern(len(H), 1, len(H) - 1)))
    W = zero_forcing(effective_channel(H, theta, E), power, noise)
    delta = user_weights(weights, H.shape[1])
    rates: list[float] = []
    while not has_settled(rates):
        theta, W = psla_step(H, E, theta, W, power, noise, delta)
        rates.append(sum_rate(effective_channel(H, theta, E), W, noise, delta))
    return theta, precoder(effective_channel(H, theta, E), power, noise, delta)


def admm_circuit(S: Array, U: Array, H_unit: Array, multiplier: Array, mask: Array) -> Array:
    """pp-ADMM's update of S = Z0 B: a short step towards (I − jS) U = (I + jS) H_unit, which is (2)."""
    C = U + H_unit
    D = -1j * (U - H_unit + multiplier) - S @ C  # what the change of S, times C, should be
    A, z = linear_system(np.hstack([C.real, C.imag]), np.hstack([D.real, D.imag]), mask)
    n, m = np.nonzero(np.triu(mask))
    proximal = 2 / len(S) * np.where(n == m, 1, 2)  # an unknown off the diagonal stands twice in S
    return S + symmetric_matrix(np.linalg.solve(A.T @ A + np.diag(proximal), A.T @ z), mask)


def admm_channels(S: Array, Z: Array, H_unit: Array, multiplier: Array, a: Array, b: Array) -> Array:
    """pp-ADMM's update of U, which trades the surrogate for Z = E W against a penalty for missing (2)."""
    half_penalty = 2.5 / 2
    T = np.eye(len(S)) - 1j * S
    incoming, tie = Z @ Z.conj().T, half_penalty * T.conj().T @ T
    right = Z * b.conj() + half_penalty * T.conj().T @ (T.conj() @ H_unit - multiplier)
    return np.column_stack([np.linalg.solve(a[k] * incoming + tie, right[:, k]) for k in range(len(a))])


def pp_admm(
    H: Array, E: Array, mask: Array, power: float, noise: float, weights: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Θ and W by the partially proximal alternating direction method of multipliers, from arXiv:2412.15965.

    It gives the users' channels after the surface, U = Θᴴ H_unit, a variable of their own, and ties that to
    the circuit by a penalty and a multiplier. It starts from B = 0, and stops by `has_settled`.
    """
    check_shapes(H=H, E=E, mask=mask)
    delta = user_weights(weights, H.shape[1])
    strengths = norm(H, axis=0)
    H_unit = H / strengths  # so that the penalty ties weak users as firmly as strong ones
    S, U, multiplier = np.zeros(mask.shape), H_unit, np.zeros_like(H)
    W = zero_forcing(H.conj().T @ E, power, noise)
    rates: list[float] = []
    while not has_settled(rates):
        F = (U * strengths).conj().T @ E
        a, b = surrogate(F, W, noise, delta / delta.max())
        W = update_precoder(F, a, b, power, noise)
        S = admm_circuit(S, U, H_unit, multiplier, mask)
        U = admm_channels(S, E @ W, H_unit, multiplier, a * strengths**2, b * strengths)
        multiplier = multiplier + U - H_unit - 1j * S @ (U + H_unit)
        theta = scattering(S / Z0)  # only the rate of the true Θ counts, and not that of U
        rates.append(sum_rate(effective_channel(H, theta, E), W, noise, delta))
        if rates[-1] == max(rates):  # unlike PSLA, this method can go downhill
            best = theta
    return best, precoder(effective_channel(H, best, E), power, noise, delta)
