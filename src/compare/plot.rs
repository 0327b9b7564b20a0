//! Draws panels of lines side by side as SVG. The viewer supplies the font.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::axis::{Axis, Scale};

/// Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(176, 166, 40),
    RGBColor(213, 94, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// The last colour, which is kept for the budget.
pub const BLACK: usize = COLOURS.len() - 1;
/// Shapes tell the series apart in grey too.
const MARKERS: [&[(i32, i32)]; 6] = [
    &[(-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2), (-4, -2)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -6), (5, 0), (0, 6), (-5, 0)],
    &[(0, 5), (5, -4), (-5, -4)],
    &[(0, -7), (2, -2), (7, 0), (2, 2), (0, 7), (-2, 2), (-7, 0), (-2, -2)],
];
const REFERENCE: RGBColor = RGBColor(120, 120, 120);
const FONT: &str = "sans-serif";
const PANEL_WIDTH: u32 = 520;
const CHART_HEIGHT: u32 = 380;
const LEGEND_LINE: u32 = 20;

pub struct Panel {
    pub title: &'static str,
    pub x: (&'static str, Scale),
    pub y: (&'static str, Scale),
    pub series: Vec<Series>,
}

pub struct Series {
    pub label: String,
    /// The number of a colour; `None` for grey.
    pub colour: Option<usize>,
    /// The number of a marker; `None` for a dashed line of reference.
    pub marker: Option<usize>,
    pub points: Vec<(f64, f64)>,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn draw(panels: &[Panel]) -> String {
    let entries = panels.iter().map(|panel| panel.series.len()).max().unwrap_or(0) as u32;
    let size = (PANEL_WIDTH * panels.len() as u32, CHART_HEIGHT + LEGEND_LINE * entries.div_ceil(2) + 12);
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let areas = page.split_evenly((1, panels.len()));
        page.fill(&WHITE)
            .and_then(|()| areas.iter().zip(panels).try_for_each(|(area, panel)| draw_panel(area, panel)))
            .and_then(|()| page.present())
            .expect("drawing into a string");
    }
    svg
}

fn draw_panel(area: &Area, Panel { title, x, y, series }: &Panel) -> Drawn {
    let visible = |series: &Series| {
        Vec::from_iter(series.points.iter().copied().filter(|point| x.1.shows(point.0) && y.1.shows(point.1)))
    };
    let lines = Vec::from_iter(
        series.iter().map(|series| (series, visible(series))).filter(|line| !line.1.is_empty()),
    );
    let points = || lines.iter().flat_map(|(_, points)| points);
    let axes = (
        Axis::fitting(x.1, points().map(|point| point.0)),
        Axis::fitting(y.1, points().map(|point| point.1)),
    );
    let (above, legend) = area.split_vertically(CHART_HEIGHT);
    let mut chart = ChartBuilder::on(&above)
        .caption(title, (FONT, 20))
        .margin(12)
        .x_label_area_size(42)
        .y_label_area_size(66)
        .build_cartesian_2d(axes.0, axes.1)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(x.0).y_desc(y.0).label_style((FONT, 15)).bold_line_style(RGBColor(228, 228, 228)).draw()?;
    for (place, (series, points)) in lines.iter().enumerate() {
        let (left, top) = area.get_base_pixel();
        let pixels = points.iter().map(|point| chart.backend_coord(point)).map(|(x, y)| (x - left, y - top));
        let pixels = Vec::from_iter(pixels);
        draw_line(area, series, &pixels, &pixels)?;
        let (x, y) = (30 + 245 * (place as i32 % 2), 10 + LEGEND_LINE as i32 * (place as i32 / 2));
        draw_line(&legend, series, &[(x, y), (x + 26, y)], &[(x + 13, y)])?;
        legend.draw(&Text::new(series.label.as_str(), (x + 32, y - 5), (FONT, 15)))?;
    }
    Ok(())
}

fn draw_line(area: &Area, series: &Series, path: &[(i32, i32)], marked: &[(i32, i32)]) -> Drawn {
    let colour = series.colour.map_or(REFERENCE, |colour| COLOURS[colour % COLOURS.len()]);
    let Some(marker) = series.marker.map(|marker| MARKERS[marker % MARKERS.len()]) else {
        return area.draw(&DashedPathElement::new(path.to_vec(), 6, 4, colour.stroke_width(2)));
    };
    area.draw(&PathElement::new(path, colour.stroke_width(2)))?;
    marked.iter().try_for_each(|&(x, y)| {
        area.draw(&Polygon::new(
            Vec::from_iter(marker.iter().map(|(dx, dy)| (x + dx, y + dy))),
            colour.filled(),
        ))
    })
}
