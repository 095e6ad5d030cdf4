"""How close are two quantum circuits?"""
