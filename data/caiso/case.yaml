format: 3
name: caiso
description: 'A synthetic California near 2030: areas 3 to 7 of ACTIVSg10k, with assumed costs and resources
  on RTS-GMLC shapes. It is not the real grid.'
sources:
- title: ACTIVSg10k, case_ACTIVSg10k.m in MATPOWER
  credit: 'Copyright (c) 2017 by A.B. Birchfield, T. Xu, K.M. Gegner, K.S. Shetye and T.J. Overbye. Cite:
    Grid Structural Characteristics as Validation Criteria for Synthetic Networks, IEEE Transactions on
    Power Systems 32(4), 2017'
  url: https://electricgrids.engr.tamu.edu
  licence: CC BY 4.0, https://creativecommons.org/licenses/by/4.0/; changed as described
- title: USATestSystem, for the coordinates of the same substations
  credit: Y. Xu et al.
  url: https://doi.org/10.5281/zenodo.3530898
  licence: CC BY 4.0, https://creativecommons.org/licenses/by/4.0/; changed as described
- title: RTS-GMLC, day-ahead series
  credit: DOE/NREL/ALLIANCE
  url: https://github.com/GridMod/RTS-GMLC
  licence: NREL's data use agreement, in full under `notice`
  notice: DATA USE DISCLAIMER AGREEMENT (“Agreement”) These data (“Data”) are provided by the National
    Renewable Energy Laboratory (“NREL”), which is operated by Alliance for Sustainable Energy, LLC (“ALLIANCE”)
    for the U.S. Department Of Energy (“DOE”). Access to and use of these Data shall impose the following
    obligations on the user, as set forth in this Agreement. The user is granted the right, without any
    fee or cost, to use, copy, and distribute these Data for any purpose whatsoever, provided that this
    entire notice appears in all copies of the Data. Further, the user agrees to credit DOE/NREL/ALLIANCE
    in any publication that results from the use of these Data. The names DOE/NREL/ALLIANCE, however,
    may not be used in any advertising or publicity to endorse or promote any products or commercial entities
    unless specific written permission is obtained from DOE/NREL/ ALLIANCE. The user also understands
    that DOE/NREL/Alliance is not obligated to provide the user with any support, consulting, training
    or assistance of any kind with regard to the use of these Data or to provide the user with any updates,
    revisions or new versions of these Data. **YOU AGREE TO INDEMNIFY DOE/NREL/ALLIANCE, AND ITS SUBSIDIARIES,
    AFFILIATES, OFFICERS, AGENTS, AND EMPLOYEES AGAINST ANY CLAIM OR DEMAND, INCLUDING REASONABLE ATTORNEYS'
    FEES, RELATED TO YOUR USE OF THESE DATA. THESE DATA ARE PROVIDED BY DOE/NREL/Alliance "AS IS" AND
    ANY EXPRESS OR IMPLIED WARRANTIES, INCLUDING BUT NOT LIMITED TO, THE IMPLIED WARRANTIES OF MERCHANTABILITY
    AND FITNESS FOR A PARTICULAR PURPOSE ARE DISCLAIMED. IN NO EVENT SHALL DOE/NREL/ALLIANCE BE LIABLE
    FOR ANY SPECIAL, INDIRECT OR CONSEQUENTIAL DAMAGES OR ANY DAMAGES WHATSOEVER, INCLUDING BUT NOT LIMITED
    TO CLAIMS ASSOCIATED WITH THE LOSS OF DATA OR PROFITS, WHICH MAY RESULT FROM AN ACTION IN CONTRACT,
    NEGLIGENCE OR OTHER TORTIOUS CLAIM THAT ARISES OUT OF OR IN**
