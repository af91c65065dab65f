//! Marching tetrahedra on a periodic lattice.
//!
//! Each cell is cut into the six tetrahedra around its main diagonal. All their edges lead from a
//! corner towards larger coordinates, so every edge belongs to one point and one of seven
//! directions, and the triangles on it can share its vertex. Corners and directions are numbers
//! with a bit for each axis.

use taskloom::Executor;

use super::frames::Field;
use crate::error::{Error, ErrorKind, Result};
use crate::memory;

/// Triangles that face away from the side above the threshold.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Mesh {
    pub(super) vertices: Vec<[f32; 3]>,
    pub(super) triangles: Vec<[u32; 3]>,
}

/// A corner of a cell, and the direction in which an edge leaves it.
type Edge = (usize, usize);

/// The edges that the surface crosses, from the points of one plane.
#[derive(Default)]
struct Crossings {
    /// For each point, a bit for each crossed direction.
    directions: Vec<u8>,
    /// For each point, the corners of its cell that are above the threshold.
    corners: Vec<u8>,
    vertices: usize,
}

/// A surface whose vertices are counted, but not yet placed.
pub(super) struct Surface<'a> {
    field: &'a Field,
    threshold: f32,
    /// The points repeat the first sites after the last, so that the surface fills the box.
    planes: Vec<Crossings>,
}

impl<'a> Surface<'a> {
    pub(super) fn find(executor: &Executor, field: &'a Field, threshold: f32) -> Result<Self> {
        let mut surface = Self {
            field,
            threshold,
            planes: Vec::new(),
        };
        surface.planes = map_planes(executor, field.size.sides()[0] + 1, |x| {
            surface.crossings(x)
        })?;
        Ok(surface)
    }

    pub(super) fn vertices(&self) -> usize {
        self.planes.iter().map(|plane| plane.vertices).sum()
    }

    pub(super) fn mesh(&self, executor: &Executor) -> Result<Mesh> {
        if u32::try_from(self.vertices()).is_err() {
            let message = "the surface has over 2³² vertices; choose a larger grid reduction";
            return Err(Error::new(ErrorKind::Memory, message));
        }
        // A vertex comes with two triangles, and the pieces are copied once.
        memory::require(self.field.size, self.vertices() as u64 * 72)?;
        let cases: Vec<_> = (0..=u8::MAX).map(triangles_in_cell).collect();
        let pieces = map_planes(executor, self.planes.len(), |x| {
            (self.place(x), self.connect(x, &cases))
        });
        let mut mesh = Mesh::default();
        for (vertices, triangles) in pieces? {
            mesh.vertices.extend(vertices);
            mesh.triangles.extend(triangles);
        }
        Ok(mesh)
    }

    fn points(&self, x: usize) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [_, ny, nz] = self.field.size.sides();
        (0..=ny).flat_map(move |y| (0..=nz).map(move |z| [x, y, z]))
    }

    fn value(&self, point: [usize; 3], corner: usize) -> f32 {
        let (sides, mut site) = (self.field.size.sides(), offset(point, corner));
        for (coordinate, side) in site.iter_mut().zip(sides) {
            if *coordinate >= side {
                *coordinate %= side;
            }
        }
        self.field.values[self.field.size.index(site)]
    }

    fn crossings(&self, x: usize) -> Crossings {
        let (sides, mut plane) = (self.field.size.sides(), Crossings::default());
        let mut above = 0;
        for point in self.points(x) {
            // Four corners are shared with the point before.
            let fresh = if point[2] == 0 { 0..8 } else { 4..8 };
            above = if point[2] == 0 { 0 } else { above >> 4 };
            for corner in fresh {
                above |= u8::from(self.value(point, corner) > self.threshold) << corner;
            }
            let mut crossed = if above & 1 == 1 { !above } else { above };
            let mut corners = above;
            for (axis, staying) in [0x55, 0x33, 0x0f].into_iter().enumerate() {
                if point[axis] == sides[axis] {
                    (crossed, corners) = (crossed & staying, 0);
                }
            }
            plane.directions.push(crossed);
            plane.corners.push(corners);
            plane.vertices += crossed.count_ones() as usize;
        }
        plane
    }

    fn place(&self, x: usize) -> Vec<[f32; 3]> {
        let mut vertices = Vec::with_capacity(self.planes[x].vertices);
        let points = self.points(x).zip(&self.planes[x].directions);
        for (point, crossed) in points.filter(|(_, crossed)| **crossed != 0) {
            let start = self.value(point, 0);
            for direction in (1..8).filter(|direction| crossed >> direction & 1 == 1) {
                let part = (self.threshold - start) / (self.value(point, direction) - start);
                vertices.push([0, 1, 2].map(|axis| {
                    (point[axis] as f32 + part * (direction >> axis & 1) as f32)
                        * self.field.spacing
                }));
            }
        }
        vertices
    }

    /// The triangles in the cells between planes `x` and `x + 1`.
    fn connect(&self, x: usize, cases: &[Vec<[Edge; 3]>]) -> Vec<[u32; 3]> {
        let Some(planes) = self.planes.get(x..x + 2) else {
            return Vec::new();
        };
        let mut next: u32 = self.planes[..x]
            .iter()
            .map(|plane| plane.vertices as u32)
            .sum();
        let first_vertices = [0, 1].map(|side| {
            let counts = planes[side]
                .directions
                .iter()
                .map(|crossed| crossed.count_ones());
            Vec::from_iter(counts.map(|count| {
                next += count;
                next - count
            }))
        });
        let row = self.field.size.sides()[2] + 1;
        let mut triangles = Vec::new();
        for (cell, &corners) in planes[0].corners.iter().enumerate() {
            let vertex = |(corner, direction): Edge| {
                let [side, y, z] = offset([0; 3], corner);
                let point = cell + y * row + z;
                let earlier = planes[side].directions[point] & ((1 << direction) - 1);
                first_vertices[side][point] + earlier.count_ones()
            };
            triangles.extend(
                cases[usize::from(corners)]
                    .iter()
                    .map(|edges| edges.map(vertex)),
            );
        }
        triangles
    }
}

fn map_planes<T: Default + Send>(
    executor: &Executor,
    count: usize,
    map: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>> {
    let mut results = Vec::new();
    results.resize_with(count, T::default);
    executor
        .parallel()
        .generate(&mut results, map)
        .map_err(Error::from_executor)?;
    Ok(results)
}

fn offset([x, y, z]: [usize; 3], corner: usize) -> [usize; 3] {
    [x + (corner & 1), y + (corner >> 1 & 1), z + (corner >> 2)]
}

/// The triangles in a cell, given a bit for each corner that is above the threshold.
fn triangles_in_cell(corners: u8) -> Vec<[Edge; 3]> {
    let mut triangles = Vec::new();
    for tetrahedron in [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]].map(|[a, b]| [0, a, b, 7]) {
        let (above, below): (Vec<usize>, Vec<usize>) = tetrahedron
            .iter()
            .partition(|&&corner| corners >> corner & 1 == 1);
        let polygon = match (&above[..], &below[..]) {
            (&[a], &[b, c, d]) => vec![(a, b), (a, c), (a, d)],
            (&[a, b, c], &[d]) => vec![(a, d), (b, d), (c, d)],
            (&[a, b], &[c, d]) => vec![(a, c), (a, d), (b, d), (b, c)],
            _ => continue,
        };
        for pair in polygon[1..].windows(2) {
            let mut triangle = [polygon[0], pair[0], pair[1]];
            if !faces_down(triangle) {
                triangle.swap(1, 2);
            }
            triangles.push(triangle.map(|(a, b)| (a.min(b), a ^ b)));
        }
    }
    triangles
}

/// Whether a triangle through the middles of these edges, each from above to below, faces below.
fn faces_down(edges: [(usize, usize); 3]) -> bool {
    let point = |corner| offset([0; 3], corner).map(|coordinate| coordinate as i32);
    let [p, q, r] = edges.map(|(a, b)| [0, 1, 2].map(|axis| point(a)[axis] + point(b)[axis]));
    let (above, below) = (point(edges[0].0), point(edges[0].1));
    let term = |[i, j, k]: [usize; 3]| {
        let normal = (q[j] - p[j]) * (r[k] - p[k]) - (q[k] - p[k]) * (r[j] - p[j]);
        normal * (below[i] - above[i])
    };
    term([0, 1, 2]) + term([1, 2, 0]) + term([2, 0, 1]) > 0
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::f32::consts::PI;

    use super::*;
    use crate::settings::Size;

    fn mesh(workers: usize, sides: [usize; 3], value: impl FnMut([usize; 3]) -> f32) -> Mesh {
        let executor = Executor::builder().workers(workers).build().unwrap();
        let size = Size::new(sides).unwrap();
        let field = Field {
            size,
            spacing: 0.5,
            values: size.positions().map(value).collect(),
        };
        Surface::find(&executor, &field, 0.0)
            .unwrap()
            .mesh(&executor)
            .unwrap()
    }

    /// The edges that no triangle has the other way round.
    fn open_edges(mesh: &Mesh) -> Vec<[u32; 2]> {
        let edges = mesh
            .triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let edges: HashSet<_> = edges.collect();
        assert_eq!(edges.len(), 3 * mesh.triangles.len());
        edges
            .iter()
            .copied()
            .filter(|&[a, b]| !edges.contains(&[b, a]))
            .collect()
    }

    #[test]
    fn a_ball_is_closed_and_has_its_volume() {
        let ball = mesh(2, [20, 22, 24], |site| {
            8.0 - site
                .iter()
                .map(|&c| (c as f32 - 10.2).powi(2))
                .sum::<f32>()
                .sqrt()
        });
        assert!(open_edges(&ball).is_empty());
        assert_eq!(2 * ball.vertices.len(), ball.triangles.len() + 4);
        let cones = ball.triangles.iter().map(|triangle| {
            let [p, q, r] = triangle.map(|vertex| ball.vertices[vertex as usize]);
            let term = |i: usize, j: usize, k: usize| p[i] * (q[j] * r[k] - q[k] * r[j]);
            (term(0, 1, 2) + term(1, 2, 0) + term(2, 0, 1)) / 6.0
        });
        let ratio = cones.sum::<f32>() / (4.0 / 3.0 * PI * 64.0);
        assert!((ratio - 1.0).abs() < 0.015, "{ratio}");
    }

    #[test]
    fn noise_is_open_only_at_the_box_and_alike_on_any_workers() {
        for sides in [[7, 9, 8], [1, 5, 2]] {
            let [one, three] = [1, 3].map(|workers| {
                let mut random = fastrand::Rng::with_seed(5);
                mesh(workers, sides, |_| random.f32() - 0.5)
            });
            assert_eq!(one, three);
            let open = open_edges(&one);
            assert!(!open.is_empty());
            for vertex in open.into_iter().flatten() {
                let point = one.vertices[vertex as usize];
                assert!((0..3).any(|axis| [0.0, sides[axis] as f32 * 0.5].contains(&point[axis])));
            }
        }
    }
}
