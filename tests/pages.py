"""What tests do on a page."""

from playwright.sync_api import expect


def expect_state(page, state):
    expect(page.locator("body")).to_have_attribute("data-state", state)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def place_of(page, order, operation, *, machine=None, minutes=0):
    """Where a task's bar is on the screen, or would be on another machine or so much later."""
    find = """async ([order, operation, machine, minutes]) => {
      const { view, scene, canvas } = (await import("/assets/board/page.js")).board.gantt;
      const task = scene.model.orderById.get(order).tasks.find((it) => it.operation === operation);
      const [top, height] = view.lane(scene.model.rowOf.get(machine ?? task.machine));
      const { x, y } = canvas.getBoundingClientRect();
      return [x + view.x((task.start + task.end) / 2 + 60 * minutes), y + top + height / 2];
    }"""
    return page.evaluate(find, [order, operation, machine, minutes])
