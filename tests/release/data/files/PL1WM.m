% Coefficients of a stochastic Runge-Kutta method, from srk-symbolic.
%
% Order (2, 2) holds exactly, by the tree expansion.
% srk name: "PL1WM"
% srk source: "Platen; Kloeden and Platen (1999)"
% srk class: "2008"
% srk order: [2, 2]

A0 = [0, 0, 0;
      1, 0, 0;
      0, 0, 0];
A1 = [0, 0, 0;
      1, 0, 0;
      1, 0, 0];
A2 = [0, 0, 0;
      0, 0, 0;
      0, 0, 0];
B0 = [0, 0, 0;
      1, 0, 0;
      0, 0, 0];
B1 = [0, 0, 0;
      1, 0, 0;
      -1, 0, 0];
B2 = [0, 0, 0;
      1, 0, 0;
      -1, 0, 0];
alpha = [1/2; 1/2; 0];
beta1 = [1/2; 1/4; 1/4];
beta2 = [0; 1/2; -1/2];
beta3 = [-1/2; 1/4; 1/4];
beta4 = [0; 1/2; -1/2];
c0 = [0; 1; 0];
c1 = [0; 1; 1];
c2 = [0; 0; 0];
