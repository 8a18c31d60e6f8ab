package io.llqgateway.internal.cli;

import com.fasterxml.jackson.core.io.JsonStringEncoder;
import io.llqgateway.client.Answer;
import io.llqgateway.internal.cli.terminal.Palette;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.Locale;

/** One add or remove as a line. */
@FunctionalInterface
interface ChangeFormat {
  String line(ZonedDateTime time, boolean added, Answer answer);

  static ChangeFormat text(Palette palette) {
    DateTimeFormatter clock = DateTimeFormatter.ofPattern("HH:mm:ss", Locale.ROOT);
    return (time, added, answer) ->
        String.join(
            "  ",
            palette.faint(clock.format(time)),
            added ? palette.green("+ add   ") : palette.red("- remove"),
            palette.faint(answer.type()),
            answer.text());
  }

  static ChangeFormat json() {
    return (time, added, answer) ->
        "{\"time\":\"%s\",\"event\":\"%s\",\"name\":\"%s\",\"type\":\"%s\",\"ttl\":%s,\"data\":\"%s\"}"
            .formatted(
                time.toInstant().truncatedTo(ChronoUnit.MILLIS),
                added ? "add" : "remove",
                escaped(answer.name()),
                answer.type(),
                answer.ttl().toSeconds(),
                escaped(answer.text()));
  }

  private static String escaped(String text) {
    return new String(JsonStringEncoder.getInstance().quoteAsString(text));
  }
}
