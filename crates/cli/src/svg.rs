//! What the pictures of `plot` and `stats` have in common.

use latus_formats::text::printable;

const TEXT_STYLE: &str = "\
text{font-family:Helvetica,Arial,sans-serif;font-size:13px;fill:#222}\
.title{font-size:17px;font-weight:bold}\
.middle{text-anchor:middle}.end{text-anchor:end}";

/// A white page of this size in pixels.
pub fn document([width, height]: [f64; 2], title: &str, style: &str, body: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
         <title>{}</title>\n<style>{TEXT_STYLE}{style}</style>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n",
        escaped(title)
    )
}

pub fn escaped(text: &str) -> String {
    let not_in_xml = ['\u{fffe}', '\u{ffff}'];
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(not_in_xml, "\u{fffd}")
}
