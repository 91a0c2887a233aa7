format: 3
name: wecc240
description: 'A stand-in for the paper''s WECC study: its network, with statistical costs and assumed
  hydro, wind and solar on RTS-GMLC shapes.'
sources:
- title: pglib_opf_case240_pserc.m in the IEEE PES Power Grid Library, v23.07
  credit: 'Copyright (c) 2011, Power Systems Engineering Research Center (PSERC). Cite: J. Price and J.
    Goodin, Reduced Network Modeling of WECC as a Market Design Prototype, IEEE PES General Meeting, 2011'
  url: https://github.com/power-grid-lib/pglib-opf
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
