"""A method is an engine, a scheme and a form of C4. This says what each can do and depends on."""

from collections.abc import Mapping
from pathlib import Path
from typing import get_args

from irsweep.digests import code_digest, digest
from irsweep.engines.cost import BCD_MAX_SECONDS, estimate
from irsweep.errors import InputError, suggest
from irsweep.model.channels import Sizes
from irsweep.schemes.builtin import SCHEMES
from irsweep.schemes.custom import scheme_digest
from irsweep.settings.fields import Strict
from irsweep.settings.point import BcdSettings, EngineName, JointSettings, Leakage, Settings
from irsweep.settings.studies import CustomScheme

# Settings that cannot change a scheme's result. Points that differ only in these are solved once.
IGNORED = {
    "no_irs": (
        "elements",
        "phase_bits",
        "irs_distance_m",
        "irs_angle_degrees",
        "reflected_gain_db",
        "bs_irs_exponent",
        "irs_user_exponent",
        "rician_factor_db",
        "penalty_start",
        "penalty",
    ),
    "zf_random": ("penalty_start", "penalty"),
    "half_duplex": ("si_cancellation_db", "si_rician_factor_db"),
}


class Method(Strict):
    engine: EngineName
    scheme: str  # a built-in name or module:function
    leakage: Leakage
    robust: bool = True

    @classmethod
    def named(
        cls,
        engine: EngineName,
        scheme: str,
        leakage: Leakage | None = None,
        custom: Mapping[str, CustomScheme] | None = None,
    ) -> "Method":
        custom = custom or {}
        if engine not in get_args(EngineName):
            raise InputError(f"Unknown engine '{engine}'. {suggest(engine, get_args(EngineName))}")
        if engine == "bcd" and leakage == "tight":
            raise InputError("The bcd engine has only leakage safe. Use engine joint for tight.")
        robust = scheme != "non_robust"
        if scheme in custom or ":" in scheme:
            entry = custom.get(scheme) or CustomScheme.parse({"function": scheme}, "scheme")
            scheme, robust = entry.function, entry.robust
        elif scheme not in SCHEMES:
            raise InputError(f"Unknown scheme '{scheme}'. {suggest(scheme, [*SCHEMES, *custom])}")
        leakage = leakage or ("safe" if engine == "bcd" else "tight")
        return cls.parse({"engine": engine, "scheme": scheme, "leakage": leakage, "robust": robust})

    def ignored_settings(self) -> set[str]:
        other = JointSettings if self.engine == "bcd" else BcdSettings
        return {*other.model_fields, *IGNORED.get(self.scheme, ())}

    def code(self) -> str:
        """A digest of all the code that can change this method's results."""
        shared = ("settings/units.py", "settings/point.py", "model/*.py", "engines/interface.py")
        own = ("schemes/builtin.py", "schemes/solving.py", f"engines/{self.engine}/*.py")
        custom = scheme_digest(self.scheme, Path.cwd()) if ":" in self.scheme else None
        return digest([code_digest(*shared, *own), custom])

    def cost(self, settings: Settings, sizes: Sizes) -> tuple[float, float]:
        """Estimated CPU seconds for one draw, and bytes of memory."""
        if self.engine == "bcd" and self.scheme in ("no_irs", "zf_random"):
            sizes = sizes._replace(elements=min(sizes.elements, 8))  # no Algorithm 2
        return estimate(self.engine, settings, sizes)

    def undefined(self, sizes: Sizes) -> str | None:
        """Why the scheme does not exist for a system of this size, or None."""
        users = max(sizes.dl_users, sizes.ul_users)
        if self.scheme == "zf_random" and users > sizes.antennas:
            return f"zero-forcing cannot separate {users} users with {sizes.antennas} antennas"
        return None

    def check(self, settings: Settings, sizes: Sizes) -> None:
        """Refuse what this method cannot solve, before any work is done."""
        settings.limits(*sizes[2:])
        if reason := self.undefined(sizes):
            raise InputError(f"zf_random: {reason}. Add antennas, or use another scheme.")
        if self.engine != "bcd":
            return
        if settings.phase_bits is not None:
            raise InputError(
                "The bcd engine has continuous phases only. Set phase_bits to none or use engine "
                "joint. In a config, draws: {bcd: 0} switches bcd off."
            )
        seconds, _ = self.cost(settings, sizes)
        if seconds > BCD_MAX_SECONDS:
            raise InputError(
                f"The bcd engine cannot finish {sizes.antennas} antennas, {sizes.elements} "
                f"elements and {sizes.dl_users} downlink users: a draw would take over "
                f"{BCD_MAX_SECONDS // 60} minutes. Use engine joint. In a config, "
                "draws: {bcd: 0} switches bcd off."
            )
