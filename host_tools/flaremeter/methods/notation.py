"""The symbols and equations of the built-in methods, as a monitoring report prints them.

`Method.symbols` and `Method.equations` say what the keys are, and how an equation is written.
"""

VERSION_4_SYMBOLS = {
    "gwp": "GWP_CH4",
    "adjustment_factor": "AF",
    "grid_tco2_per_mwh": "CEF_electricity,y",
    "fuel_tco2_per_tj": "CEF_thermal,y",
    "density_kg_per_nm3": "D_CH4",
    "enclosed_efficiency": "FE",
    "open_efficiency": "FE",
    "destroyed_t": "MD_project,y",
    "charged_mwh": "EL_IMP",
    "exported_mwh": "EL_EX,LFG",
    "project_fuel_tj": "ET_PR",
    "baseline_fuel_tj": "ET_BL",
    "total.gas": "LFG_total,y",
    "flare.gas": "LFG_flare,y",
    "engine.gas": "LFG_electricity,y",
    "boiler.gas": "LFG_thermal,y",
    "flare.destroyed": "MD_flared,y",
    "engine.destroyed": "MD_electricity,y",
    "boiler.destroyed": "MD_thermal,y",
    "methane": "w_CH4,y",
    "temperature": "T",
    "pressure": "P",
    "chamber": "T_flare",
    "efficiency": "FE",
}
VERSION_4_BASELINE = "MD_project,y x (1 - AF) x GWP_CH4 + EL_EX,LFG x CEF_electricity,y"
VERSION_4_PROJECT = "EL_IMP x CEF_electricity,y + (ET_PR - ET_BL) x CEF_thermal,y"

CURRENT_SYMBOLS = {
    "gwp": "GWP_CH4",
    "adjustment_factor": "AF",
    "baseline_methane_t_per_year": "F_CH4,BL,R",
    "oxidation": "OX_top_layer",
    "grid_tco2_per_mwh": "EF_EL,y",
    "line_losses": "TDL_j,y",
    "export_line_losses": "TDL_k,y",
    "fuel_tco2_per_tj": "EF_CO2,y",
    "density_kg_per_nm3": "\N{GREEK SMALL LETTER RHO}_CH4,n",
    "normal_k": "T_n",
    "normal_bar": "P_n",
    "enclosed_efficiency": "η_flare,m",
    "low_enclosed_efficiency": "η_flare,m",
    "open_efficiency": "η_flare,m",
    "destroyed_t": "F_CH4,PJ,y",
    "sent_t": "F_CH4,PJ,capt,y",
    "charged_mwh": "EC_PJ,y",
    "exported_mwh": "EC_BL,y",
    "project_fuel_tj": "FC_y",
    "years": "t_y",
    "total.gas": "V_t",
    "flare.gas": "V_t",
    "engine.gas": "V_t",
    "boiler.gas": "V_t",
    "flare.destroyed": "F_CH4,flared,y",
    "engine.destroyed": "F_CH4,EL,y",
    "boiler.destroyed": "F_CH4,HG,y",
    "flare.hours": "Flame_m",
    "engine.hours": "Op_j,h",
    "boiler.hours": "Op_j,h",
    "methane": "v_CH4,t",
    "temperature": "T_t",
    "pressure": "P_t",
    "chamber": "T_EG,m",
    "efficiency": "η_flare,m",
}
# {base} is the methane of which the adjustment factor is a share.
CURRENT_BASELINE = (
    "((1 - OX_top_layer) x F_CH4,PJ,y - (AF x {base} + F_CH4,BL,R x t_y)) x GWP_CH4"
    " + EC_BL,y x EF_EL,y x (1 + TDL_k,y)"
)
CURRENT_PROJECT = "EC_PJ,y x EF_EL,y x (1 + TDL_j,y) + FC_y x EF_CO2,y"
