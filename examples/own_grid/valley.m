function mpc = valley
%VALLEY  A made-up grid of six buses: a town, its power plants, and a sunny ridge on a weak line.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	1	90	20	0	0	1	1	0	230	1	1.1	0.9;
	3	2	210	45	0	0	1	1	0	230	1	1.1	0.9;
	4	1	70	15	0	0	1	1	0	230	1	1.1	0.9;
	5	2	30	5	0	0	2	1	0	230	1	1.1	0.9;
	6	1	0	0	0	0	2	1	0	230	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	150	-150	1	100	1	260	60;
	5	0	0	60	-60	1	100	1	90	20;
	3	0	0	90	-90	1	100	1	160	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status
mpc.branch = [
	1	2	0.004	0.04	0	200	0	0	0	0	1;
	1	4	0.006	0.06	0	150	0	0	0	0	1;
	2	3	0.005	0.05	0	130	0	0	0	0	1;
	3	4	0.005	0.05	0	130	0	0	0	0	1;
	4	5	0.008	0.08	0	170	0	0	0	0	1;
	5	6	0.010	0.10	0	140	0	0	0	0	1;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	3000	0	3	0.02	28	250;
	2	600	0	3	0.05	48	100;
	2	0	0	3	0	135	0;
];

mpc.bus_name = {'Harbour'; 'Mill'; 'Town'; 'Crossing'; 'Foothill'; 'Ridge'};
