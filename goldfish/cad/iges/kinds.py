"""The numbers by which IGES 5.3 tells entities apart, and the families that are read alike.

They are plain integers, as a file may hold others.
"""


class Kind:
    """Entity type numbers (section 4)."""

    CIRCULAR_ARC = 100
    COMPOSITE_CURVE = 102
    CONIC_ARC = 104
    COPIOUS_DATA = 106
    PLANE = 108
    LINE = 110
    PARAMETRIC_SPLINE_CURVE = 112
    PARAMETRIC_SPLINE_SURFACE = 114
    POINT = 116
    RULED_SURFACE = 118
    SURFACE_OF_REVOLUTION = 120
    TABULATED_CYLINDER = 122
    DIRECTION = 123
    TRANSFORMATION_MATRIX = 124
    BSPLINE_CURVE = 126
    BSPLINE_SURFACE = 128
    OFFSET_CURVE = 130
    CONNECT_POINT = 132
    OFFSET_SURFACE = 140
    BOUNDARY = 141
    CURVE_ON_SURFACE = 142
    BOUNDED_SURFACE = 143
    TRIMMED_SURFACE = 144
    BLOCK = 150
    WEDGE = 152
    CYLINDER = 154
    CONE_FRUSTUM = 156
    SPHERE = 158
    TORUS = 160
    SOLID_OF_REVOLUTION = 162
    SOLID_OF_EXTRUSION = 164
    ELLIPSOID = 168
    BOOLEAN_TREE = 180
    SOLID_ASSEMBLY = 184
    MANIFOLD_SOLID = 186
    PLANE_SURFACE = 190
    CYLINDRICAL_SURFACE = 192
    CONICAL_SURFACE = 194
    SPHERICAL_SURFACE = 196
    TOROIDAL_SURFACE = 198
    SUBFIGURE_DEFINITION = 308
    NETWORK_DEFINITION = 320
    ASSOCIATIVITY = 402
    DRAWING = 404
    PROPERTY = 406
    SUBFIGURE_INSTANCE = 408
    VIEW = 410
    RECTANGULAR_ARRAY = 412
    CIRCULAR_ARRAY = 414
    EXTERNAL_REFERENCE = 416
    NETWORK_INSTANCE = 420
    SOLID_INSTANCE = 430
    VERTEX_LIST = 502
    EDGE_LIST = 504
    LOOP = 508
    FACE = 510
    SHELL = 514


class Form:
    """Form numbers, each of one entity type."""

    # Copious data (106)
    SPATIAL_PATH = 12
    CLOSED_PLANAR_CURVE = 63
    # Associativity instance (402)
    GROUPS = (1, 7, 14, 15)
    SINGLE_PARENT = 9
    PLANAR = 16
    # Property (406)
    HIERARCHY = 10
    NAME = 15
    # External reference (416)
    LOGICAL_REFERENCE = 2


class Dependence:
    """The bits of the subordinate entity switch (2.2.4.4.9.2)."""

    PHYSICAL = 1
    LOGICAL = 2


class Use:
    """Values of the entity use flag (2.2.4.4.9.3)."""

    ANNOTATION = 1
    PARAMETRIC = 5
    CONSTRUCTION = 6


class Hierarchy:
    """Values of the hierarchy flag (2.2.4.4.9.4). With 0, a parent's attributes hold for all."""

    DEFER = 1
    BY_PROPERTY = 2


CURVES = {
    Kind.CIRCULAR_ARC,
    Kind.COMPOSITE_CURVE,
    Kind.CONIC_ARC,
    Kind.COPIOUS_DATA,
    Kind.LINE,
    Kind.PARAMETRIC_SPLINE_CURVE,
    Kind.BSPLINE_CURVE,
    Kind.OFFSET_CURVE,
}
SURFACES = {
    Kind.PLANE,
    Kind.PARAMETRIC_SPLINE_SURFACE,
    Kind.RULED_SURFACE,
    Kind.SURFACE_OF_REVOLUTION,
    Kind.TABULATED_CYLINDER,
    Kind.BSPLINE_SURFACE,
    Kind.OFFSET_SURFACE,
    Kind.PLANE_SURFACE,
    Kind.CYLINDRICAL_SURFACE,
    Kind.CONICAL_SURFACE,
    Kind.SPHERICAL_SURFACE,
    Kind.TOROIDAL_SURFACE,
}
TRIMMED = {Kind.BOUNDED_SURFACE, Kind.TRIMMED_SURFACE, Kind.FACE}
SHELLS = {Kind.MANIFOLD_SOLID, Kind.SHELL}
DEFINITIONS = {Kind.SUBFIGURE_DEFINITION, Kind.NETWORK_DEFINITION}
INSTANCES = {
    Kind.SOLID_ASSEMBLY,
    Kind.SUBFIGURE_INSTANCE,
    Kind.RECTANGULAR_ARRAY,
    Kind.CIRCULAR_ARRAY,
    Kind.NETWORK_INSTANCE,
    Kind.SOLID_INSTANCE,
}
CONSTRUCTIVE = {
    Kind.BLOCK,
    Kind.WEDGE,
    Kind.CYLINDER,
    Kind.CONE_FRUSTUM,
    Kind.SPHERE,
    Kind.TORUS,
    Kind.SOLID_OF_REVOLUTION,
    Kind.SOLID_OF_EXTRUSION,
    Kind.ELLIPSOID,
    Kind.BOOLEAN_TREE,
}
"""The solids of constructive solid geometry, which have no faces."""
