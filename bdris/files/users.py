"""Users and antennas must not be swapped in silence.

Much code keeps a column for each user, and so forms Fᴴ (L×K) and not F (K×L). Such a line fits the file
just as well, and reads as L users and K antennas.
"""

from .formula import as_argument
from .reader import Product


def check_users(product: Product, users: int | None) -> list[str]:
    """Raise if Θ is conjugated or K is not `users`. Without `users`, return a warning if K > L."""
    rows, columns = product.sizes.users, product.sizes.antennas
    if users not in (None, rows, columns):
        raise ValueError(f"the channels read as {product.sizes}, which does not agree with users={users}")
    if product.formula.is_conjugated:
        raise ValueError(_advice_for_conjugated_surface(product, users))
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


def _advice_for_conjugated_surface(product: Product, users: int | None) -> str:
    """Either the line is Fᴴ, whose Hermitian transpose has a plain Θ, or it is F in another convention."""
    rows, columns = product.sizes.users, product.sizes.antennas
    by_columns = (
        f"If your line has a column for each user (K={columns}, L={rows}), it forms Fᴴ, and F is "
        + as_argument(product.text(transpose=True, conjugate=True))
    )
    by_rows = (
        f"If your line has a row for each user (K={rows}, L={columns}), the design's Θ is the conjugate of "
        f"the Θ in your code, and F is {as_argument(product.text(transpose=False, conjugate=False))}"
    )
    options = [(columns, by_columns), (rows, by_rows)]
    if rows < columns:  # fewer users than antennas is the likelier
        options.reverse()
    advice = [text for count, text in options if users in (None, count)]
    return "\n".join(["Θ is conjugated, but a formula must form F = D + Hᴴ Θ E with a plain Θ.", *advice])
