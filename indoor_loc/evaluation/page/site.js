// The report of check and survey.

async function draw(data) {
  const choose = (wanted) => {
    plan.chosen = data.marks.find((mark) => isSame(mark, wanted));
    highlight(wanted);
    if (!plan.goToFloor(plan.chosen?.floor)) plan.draw();
  };
  const highlight = tableChoice((entry) => {
    choose(entry);
    byId("plan-card").scrollIntoView({ block: "nearest" });
  });
  const plan = new Plan(data, {
    extent: data.path,
    keys: data.path.x.length ? [["━", BLUE, "Fitted track"]] : [],
    still: () => [line(data.path, BLUE, 1.3)],
    moving: () => [],
    onMark: choose,
  });
  await plan.start();
}
