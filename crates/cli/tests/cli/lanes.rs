//! Tiny instances, whose pivots are made side by side.

use crate::support::{Folder, HEADER, quick};

/// Timings need each instance solved alone, and are the only difference in the lines.
#[test]
fn tiny_instances_get_the_results_that_each_would_get_alone() {
    let others = "half,min,,,,,1,,,,,\nhalf,>=,,,,0.5,1,,,,,\nbad,min,,,,,2o,,,,,\n";
    let folder = Folder::with(&[("a.csv", &format!("{HEADER}{}{others}{}", quick(0..300), quick(300..600)))]);
    for flags in ["", " --pivot-limit 3", " --shard 2/3 --threads 2"] {
        let results = |more: &str| {
            let run = folder.run(&format!("solve a.csv --format jsonl{flags}{more}"));
            let line = |line: &str| {
                let mut result: serde_json::Value = serde_json::from_str(line).unwrap();
                result.as_object_mut().unwrap().remove("seconds");
                result
            };
            Vec::from_iter(run.stdout.lines().map(line))
        };
        let together = results("");
        assert!(together.len() >= 200);
        assert_eq!(together, results(" --timings"), "{flags}");
    }
}
