package io.llqgateway.internal.cli;

import io.llqgateway.client.Answer;
import io.llqgateway.client.Service;
import io.llqgateway.client.TxtAttributes;
import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.dns.ServiceNames;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Function;

/**
 * How the members of a followed set are shown.
 *
 * @param plural what they are called in a note
 * @param text safe for a terminal
 * @param fields of the JSON object, in their order
 */
record ItemFormat<T>(
    String plural, BiFunction<T, Palette, String> text, Function<T, Map<String, Object>> fields) {
  static final ItemFormat<Answer> RECORDS =
      new ItemFormat<>(
          "records",
          (answer, palette) -> palette.faint(answer.type()) + "  " + answer.text(),
          ItemFormat::recordFields);

  static final ItemFormat<Service> SERVICES =
      new ItemFormat<>("usable instances", ItemFormat::serviceText, ItemFormat::serviceFields);

  /** Names such as {@code _ipp._tcp.example.com}. */
  static final ItemFormat<DnsName> SERVICE_TYPES =
      new ItemFormat<>("service types", (name, palette) -> name.toString(), ItemFormat::typeFields);

  /** The whole set as a JSON array. */
  String json(List<T> set) {
    return JsonLine.of(set.stream().map(fields).toList());
  }

  private static Map<String, Object> recordFields(Answer answer) {
    Map<String, Object> fields = new LinkedHashMap<>();
    fields.put("name", answer.name());
    fields.put("type", answer.type());
    fields.put("ttl", answer.ttl().toSeconds());
    fields.put("data", answer.text());
    return fields;
  }

  private static Map<String, Object> typeFields(DnsName name) {
    Map<String, Object> fields = new LinkedHashMap<>();
    fields.put("type", ServiceNames.type(name));
    fields.put("domain", ServiceNames.domain(name));
    return fields;
  }

  private static String serviceText(Service service, Palette palette) {
    String line =
        String.join(
            "  ",
            palette.bold(Presentation.safe(service.instance())),
            service.host() + ":" + service.port(),
            String.join(" ", addresses(service)));
    return service.txt().keys().isEmpty()
        ? line
        : line + "  " + palette.faint(service.txt().toString());
  }

  private static Map<String, Object> serviceFields(Service service) {
    Map<String, Object> txt = new LinkedHashMap<>();
    service.txt().keys().forEach(key -> txt.put(key, txtValue(service.txt(), key)));
    Map<String, Object> fields = new LinkedHashMap<>();
    fields.put("instance", service.instance());
    fields.put("type", service.type());
    fields.put("domain", service.domain());
    fields.put("host", service.host());
    fields.put("port", service.port());
    fields.put("addresses", addresses(service));
    fields.put("txt", txt);
    return fields;
  }

  private static Object txtValue(TxtAttributes txt, String key) {
    Optional<Object> text = txt.text(key).map(value -> value);
    return text.or(
            () ->
                txt.bytes(key)
                    .map(value -> Map.of("base64", Base64.getEncoder().encodeToString(value))))
        .orElse(true);
  }

  private static List<String> addresses(Service service) {
    return service.addresses().stream()
        .map(each -> Presentation.address(each.getAddress()))
        .toList();
  }
}
