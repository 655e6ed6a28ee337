"""Where sound comes from, by an array of 2 to 8 microphones.

samples ─ cross-spectra ─ scan for a wave ─ fit all waves and diffuse sound together ─ arrivals
                              └──────────── again, on what is left ────────┘
"""
