"""Well-known towns on the coasts of the bundled cases. Positions are approximate: they are not for navigation."""

#: Longitude and latitude. Where two names would collide, the earlier is kept.
TOWNS = {
    "Miami": (-80.19, 25.77),
    "Key West": (-81.78, 24.56),
    "Marathon": (-81.09, 24.71),
    "Key Largo": (-80.45, 25.09),
    "Islamorada": (-80.63, 24.92),
    "Homestead": (-80.48, 25.47),
    "Big Pine Key": (-81.35, 24.67),
    "Honolulu": (-157.86, 21.31),
    "Hilo": (-155.09, 19.73),
    "Kahului": (-156.47, 20.89),
    "Lihue": (-159.37, 21.98),
    "Kailua-Kona": (-156.0, 19.64),
    "Kaunakakai": (-157.02, 21.09),
    "Kaneohe": (-157.8, 21.4),
    "Vunisea": (178.16, -19.05),
    "Kavala": (178.42, -18.98),
    "Nabukelevu-i-Ra": (177.97, -19.12),
}
