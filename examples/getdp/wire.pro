// Skin effect: the internal impedance of a metre of round copper wire, 2 mm thick.
// The field is E = j w a(r), where (r a')' = j w mu sigma r a, with r a' = mu I / (2 pi) at the surface.
// wire.msh holds 24 elements along the radius, which shrink towards the surface.

DefineConstant[ Freq = 50 ];
mu = 4e-7 * Pi;
sigma = 5.8e7;

Group { Copper = Region[1]; Rim = Region[2]; Wire = Region[{Copper, Rim}]; }
Jacobian { { Name J; Case { { Region All; Jacobian Vol; } } } }
Integration { { Name I; Case { { Type Gauss; Case {
  { GeoElement Point; NumberOfPoints 1; }
  { GeoElement Line; NumberOfPoints 4; }
} } } } }

FunctionSpace { { Name Quadratic; Type Form0; BasisFunction {
  { Name sn; NameOfCoef an; Function BF_Node; Support Wire; Entity NodesOf[All]; }
  { Name se; NameOfCoef ae; Function BF_Node_2E; Support Copper; Entity EdgesOf[All]; }
} } }

Formulation { { Name Diffusion; Type FemEquation;
  Quantity { { Name a; Type Local; NameOfSpace Quadratic; } }
  Equation {
    Integral { [ X[] / mu * Dof{d a}, {d a} ]; In Copper; Jacobian J; Integration I; }
    Integral { DtDof[ X[] * sigma * Dof{a}, {a} ]; In Copper; Jacobian J; Integration I; }
    Integral { [ -1 / (2 * Pi), {a} ]; In Rim; Jacobian J; Integration I; }  // I = 1 A
  }
} }

Resolution { { Name Harmonic;
  System { { Name A; NameOfFormulation Diffusion; Type Complex; Frequency Freq; } }
  Operation { Generate[A]; Solve[A]; }
} }

PostProcessing { { Name Fields; NameOfFormulation Diffusion; Quantity {
  { Name Z; Value { Integral { [ Dt[{a}] ]; In Rim; Jacobian J; Integration I; } } }
} } }

PostOperation { { Name Impedance; NameOfPostProcessing Fields;
  Operation { Print[ Z[Rim], OnGlobal, Format FrequencyTable, File "impedance.txt" ]; }
} }
