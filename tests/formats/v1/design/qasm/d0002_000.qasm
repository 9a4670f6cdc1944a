OPENQASM 3.0;
include "stdgates.inc";
gate flip a { U(pi, -pi/2, pi/2) a; }
gate ecr a, b { s a; sx b; cx a, b; x a; }
gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }
gate zx a, b { h b; rzz(pi/2) a, b; h b; }
qubit[28] q;
bit[3] c;
sx q[5];
rz(pi/2) q[5];
rz(pi) q[2];
rz(pi/2) q[27];
flip q[27];
barrier q[5], q[2], q[27];
rz(pi/2) q[5];
rz(pi/2) q[2];
rz(pi/2) q[27];
sx q[27];
rz(pi/2) q[27];
barrier q[5], q[2], q[27];
delay[56ns] q[5];
delay[56ns] q[2];
delay[56ns] q[27];
barrier q[5], q[2], q[27];
rz(pi/2) q[5];
rz(pi/2) q[2];
sx q[2];
rz(pi/2) q[2];
rz(pi/2) q[27];
sx q[27];
rz(pi/2) q[27];
barrier q[5], q[2], q[27];
ecr q[5], q[2];
barrier q[5], q[2], q[27];
rz(pi) q[5];
sx q[5];
rz(-pi/2) q[2];
sx q[2];
rz(pi/2) q[27];
c[0] = measure q[5];
c[1] = measure q[2];
c[2] = measure q[27];
