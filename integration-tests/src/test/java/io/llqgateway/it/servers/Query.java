package io.llqgateway.it.servers;

import io.llqgateway.it.peers.Daemon;
import io.llqgateway.it.peers.Dnsmasq;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.xbill.DNS.CNAMERecord;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/** A question, with its name written without the final dot. */
record Query(String name, int type) {
  /** What a subscriber should hold by this reply: the RDATA at the name itself, in lower case. */
  Set<String> viewIn(Message reply) {
    Name owner = Name.fromConstantString(name + ".");
    return reply.getSection(Section.ANSWER).stream()
        .filter(record -> record.getName().equals(owner))
        .map(record -> record.rdataToString().toLowerCase(Locale.ROOT))
        .collect(Collectors.toCollection(TreeSet::new));
  }

  /**
   * The RCODE is that of the last name in a chain of aliases (RFC 6604 §3), which dnsmasq leaves
   * out.
   */
  String outcomeAt(Daemon server, Message reply) {
    List<Record> answers = reply.getSection(Section.ANSWER);
    if (type != Type.CNAME
        && server instanceof Dnsmasq
        && !answers.isEmpty()
        && answers.get(answers.size() - 1) instanceof CNAMERecord alias) {
      reply.getHeader().setRcode(server.ask(alias.getTarget().toString(true), type).getRcode());
    }
    return outcome(reply);
  }

  /** The RCODE and the answers, without their TTLs, order and letter case. */
  static String outcome(Message reply) {
    return Rcode.string(reply.getRcode())
        + " "
        + reply.getSection(Section.ANSWER).stream()
            .map(
                record ->
                    record.getName()
                        + " "
                        + Type.string(record.getType())
                        + " "
                        + record.rdataToString())
            .map(text -> text.toLowerCase(Locale.ROOT))
            .sorted()
            .toList();
  }

  @Override
  public String toString() {
    return name + " " + Type.string(type);
  }
}
