"""Users and antennas must not be swapped in silence.

Much code keeps a column for each user, and so forms Fᴴ (L×K) and not F (K×L). Such a line fits the file
just as well, and reads as L users and K antennas.
"""

from .formula import as_argument
from .reader import Product


def check_users(product: Product, users: int | None) -> list[str]:
    """Raise if K is not `users`. Without `users`, return a warning if K > L."""
    rows, columns = product.sizes.users, product.sizes.antennas
    if users not in (None, rows, columns):
        raise ValueError(f"the channels read as {product.sizes}, which does not agree with users={users}")
    if users not in (None, rows):
        raise ValueError(
            f"the channels read as {product.sizes}, which agrees with users={users} only if the users and "
            f"the antennas are swapped.\n{_advice_for_swap(product)}"
        )
    if users is None and rows > columns:
        return [
            f"read as {product.sizes}, with more users than antennas. If that is right, give users={rows} "
            f"to silence this warning. Otherwise the two are swapped.\n{_advice_for_swap(product)}"
        ]
    return []


def _advice_for_swap(product: Product) -> str:
    return (
        "What was read then has a column h for each user. Describe the layout by one of these alone.\n"
        "If a user receives hᴴw, as is usual, the design's Θ is the conjugate of the Θ in your code, and F "
        f"is {as_argument(product.text(transpose=True, conjugate=True))}\n"
        f"If a user receives hᵀw, F is {as_argument(product.text(transpose=True, conjugate=False))}"
    )
