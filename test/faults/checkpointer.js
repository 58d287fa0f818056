// Runs gc over and over until it is killed: each run writes, and then moves the log into the catalog as it closes. It
// takes the path of `rookery/server`, and prints a line after each run.
const { collectGarbage } = await import(process.argv[2]);

for (;;) {
  await collectGarbage({ data: process.env.ROOKERY_DATA }, { grace: "0" });
  console.log("collected");
}
