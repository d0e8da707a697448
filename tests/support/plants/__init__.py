"""Weeks of generated plant, whose true tonnes are known by construction.

| Module | Step |
|---|---|
| `plant_design` | Chooses the equipment and the instruments, and writes the site file |
| `plant_physics` | Runs the plant for a week, and gives its true signals |
| `plant_sensors` | Reads those signals as instruments and a logger would |
| `plant_faults` | Spoils one reading for some hours |
| `true_tonnes` | Works out the ER from readings, by the manual's equations |
| `plant_trial` | Makes an archive of the week, and sets its report beside the truth |

The model comes from physics and practice. It must never be changed to suit a check.
"""
