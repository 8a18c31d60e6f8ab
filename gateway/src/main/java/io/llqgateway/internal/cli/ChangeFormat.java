package io.llqgateway.internal.cli;

import io.llqgateway.internal.cli.terminal.Palette;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;

/** One change as a line. */
@FunctionalInterface
interface ChangeFormat<T> {
  enum Event {
    ADD,
    UPDATE,
    REMOVE
  }

  String line(ZonedDateTime time, Event event, T item);

  static <T> ChangeFormat<T> text(ItemFormat<T> format, Palette palette) {
    DateTimeFormatter clock = DateTimeFormatter.ofPattern("HH:mm:ss", Locale.ROOT);
    return (time, event, item) ->
        String.join(
            "  ",
            palette.faint(clock.format(time)),
            switch (event) {
              case ADD -> palette.green("+ add   ");
              case UPDATE -> palette.yellow("~ update");
              case REMOVE -> palette.red("- remove");
            },
            format.text().apply(item, palette));
  }

  static <T> ChangeFormat<T> json(ItemFormat<T> format) {
    return (time, event, item) -> {
      Map<String, Object> fields = new LinkedHashMap<>();
      fields.put("time", time.toInstant().truncatedTo(ChronoUnit.MILLIS).toString());
      fields.put("event", event.name().toLowerCase(Locale.ROOT));
      fields.putAll(format.fields().apply(item));
      return JsonLine.of(fields);
    };
  }
}
