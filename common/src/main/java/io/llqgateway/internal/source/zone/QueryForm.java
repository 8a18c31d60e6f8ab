package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.Question;
import org.xbill.DNS.Type;

/**
 * How a question is asked. A server may cache the replies to each form apart, as PowerDNS and
 * dnsdist do.
 */
enum QueryForm {
  /** In its zone, without RD. */
  PLAIN,
  /** While it is polled. */
  WITH_RD,
  /** For the name's alias alone, after the question itself has failed. */
  ALIAS,
  ALIAS_WITH_RD;

  boolean hasRd() {
    return this == WITH_RD || this == ALIAS_WITH_RD;
  }

  boolean isAlias() {
    return this == ALIAS || this == ALIAS_WITH_RD;
  }

  QueryForm forAlias() {
    return hasRd() ? ALIAS_WITH_RD : ALIAS;
  }

  /** What is sent for the question. */
  Question sent(Question question) {
    return isAlias() ? new Question(question.name(), Type.CNAME, question.dnsClass()) : question;
  }
}
